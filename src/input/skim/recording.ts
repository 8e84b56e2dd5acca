import { detach } from '../../support/strings.js';
import type { Engine } from './engine.js';
import * as layout from './layout.js';
import { ESCAPED, TAG_WORDS, WIDE, WINDOW } from './layout.js';

/** Up to this many bytes are decoded more quickly without the engine. */
const FEW_BYTES = 15;

/** A window's bytes, copied out of the engine. Only parts that were skimmed may be decoded. */
export class SourceBytes {
  /** A character for each byte. */
  readonly bytes: string;

  constructor(
    private readonly engine: Engine,
    length: number,
  ) {
    this.bytes = engine.copyBytes(WINDOW, WINDOW + length);
    engine.resident = this;
  }

  decode(from: number, to: number, flags: number, mode: number): string {
    const { bytes } = this;
    if ((flags & (WIDE | ESCAPED)) === 0) return bytes.slice(from, to);
    if ((flags & ESCAPED) === 0 && to - from <= FEW_BYTES) return decodeFew(bytes, from, to);
    return this.engine.decode(this, bytes, from, to, mode);
  }

  /** The result does not hold the window. */
  decodeAlone(from: number, to: number, flags: number, mode: number): string {
    const text = this.decode(from, to, flags, mode);
    return (flags & (WIDE | ESCAPED)) === 0 ? detach(text) : text;
  }
}

function decodeFew(bytes: string, from: number, to: number): string {
  let text = '';
  for (let at = from; at < to; ) {
    let code = bytes.charCodeAt(at++);
    if (code >= 0x80) {
      const continuations = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
      code &= 0x3f >> continuations;
      for (let i = 0; i < continuations; i++) code = (code << 6) | (bytes.charCodeAt(at++) & 0x3f);
    }
    text += code < 0x10000 ? String.fromCharCode(code) : String.fromCodePoint(code);
  }
  return text;
}

/** The numbers of the engine's last run, as `layout.ts` describes them. */
export class Recording {
  readonly kinds: Uint8Array;
  /** A character for each half of a word. */
  protected readonly entries: string;
  private readonly details: string;

  constructor(engine: Engine) {
    const count = engine.reported(layout.EVENT_COUNT);
    const details = engine.reported(layout.DETAIL_COUNT);
    this.kinds = engine.bytes.slice(layout.KINDS, layout.KINDS + count);
    this.entries = engine.copyUnits(layout.EVENTS, layout.EVENTS + 8 * (count + 1));
    this.details = details === 0 ? '' : engine.copyUnits(layout.DETAILS, layout.DETAILS + 4 * details);
  }

  partnerOf(index: number): number {
    const own = this.lastHalfAt(index);
    return this.kinds[index] === layout.END ? own : this.details.charCodeAt(2 * own + 5);
  }

  protected offsetAt(index: number): number {
    return this.entries.charCodeAt(4 * index) | ((this.entries.charCodeAt(4 * index + 1) & 0xff) << 16);
  }

  protected flagsAt(index: number): number {
    return this.entries.charCodeAt(4 * index + 1) >> 8;
  }

  protected numberAt(index: number): number {
    return this.entries.charCodeAt(4 * index + 2);
  }

  /** Where a start tag's details are, an end tag's partner, or a leaf's length. */
  protected lastHalfAt(index: number): number {
    return this.entries.charCodeAt(4 * index + 3);
  }

  protected detail(at: number): number {
    return this.details.charCodeAt(2 * at) | (this.details.charCodeAt(2 * at + 1) << 16);
  }

  protected attributeCountAt(index: number): number {
    return this.details.charCodeAt(2 * this.lastHalfAt(index) + 4);
  }

  /** Where the details of a start tag's attribute are. */
  protected attributeAt(index: number, place: number): number {
    return this.lastHalfAt(index) + TAG_WORDS + 3 * place;
  }
}
