import { fromUnits } from '../encodings/decoders.js';
import { BINARY } from './binary.js';
import { OUTPUT, PADDING, REPORT, SPARE, WINDOW } from './layout.js';

/** The functions of `assembly`. */
interface Exports {
  readonly memory: WebAssembly.Memory;
  setLimits(mostAttributes: number, longestToken: number): void;
  skim(from: number, to: number, setting: number, document: number, open: number, room: number): void;
  decode(from: number, to: number, mode: number): number;
  learn(setting: number, characters: number, isReserved: boolean): number;
  define(setting: number, outer: number, nameLength: number, valueLength: number): void;
  forget(): void;
}

/** What Node's `Buffer` does many times as quickly as the language can. */
interface NativeBytes {
  toString(encoding: 'latin1' | 'utf16le', from: number, to: number): string;
  write(text: string, at: number, encoding: 'latin1'): number;
}

const ENCODER = new TextEncoder();

/**
 * The WebAssembly module, which all parsers share. What has to last is copied out of it as strings: they die young in
 * the heap, where typed arrays of that size would cost more in page faults than all the parsing.
 */
export class Engine {
  readonly code: Exports;
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  /** A parser is in the middle of a window, so one that its callbacks start must do without. */
  isBusy = false;
  /** Whose bytes the window still holds. */
  resident: object | undefined = undefined;
  private readonly native: NativeBytes | undefined;

  constructor() {
    const binary = Uint8Array.from(atob(BINARY), (character) => character.charCodeAt(0));
    this.code = new WebAssembly.Instance(new WebAssembly.Module(binary)).exports as unknown as Exports;
    const { buffer } = this.code.memory;
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    const { process, Buffer } = globalThis as {
      process?: { versions?: { node?: string } };
      Buffer?: BufferConstructor;
    };
    this.native = process?.versions?.node ? Buffer?.from(buffer) : undefined;
  }

  /** Fills the window, and returns its length. `held` has a character for each byte. */
  fill(held: string, piece: Uint8Array | string): number {
    const { bytes } = this;
    this.resident = undefined;
    this.putBytes(held, WINDOW);
    let end = WINDOW + held.length;
    if (typeof piece === 'string') end += this.putText(piece, end);
    else {
      bytes.set(piece, end);
      end += piece.length;
    }
    for (let at = end; at < end + PADDING; at++) bytes[at] = 0;
    return end - WINDOW;
  }

  putText(text: string, at: number): number {
    return ENCODER.encodeInto(text, this.bytes.subarray(at, at + 3 * text.length)).written;
  }

  reported(word: number): number {
    return this.words[REPORT / 4 + word];
  }

  /** A character for each byte. */
  copyBytes(from: number, to: number): string {
    return this.native?.toString('latin1', from, to) ?? fromUnits(this.bytes.subarray(from, to));
  }

  /** A character for each two bytes. */
  copyUnits(from: number, to: number): string {
    return (
      this.native?.toString('utf16le', from, to) ?? fromUnits(new Uint16Array(this.bytes.buffer, from, (to - from) / 2))
    );
  }

  /** The text of some bytes that were skimmed. `source` has a character for each byte of its owner's window. */
  decode(owner: object, source: string, from: number, to: number, mode: number): string {
    let base = WINDOW;
    if (owner !== this.resident) {
      base = SPARE - from;
      this.putBytes(source.slice(from, to), SPARE);
      this.bytes[base + to] = 0;
    }
    return this.copyUnits(OUTPUT, this.code.decode(base + from, base + to, mode));
  }

  private putBytes(source: string, at: number): void {
    if (this.native && source.length > 32) this.native.write(source, at, 'latin1');
    else for (let i = 0; i < source.length; i++) this.bytes[at + i] = source.charCodeAt(i);
  }
}

let shared: Engine | null | undefined;

/** `undefined` where WebAssembly is missing or forbidden, and on the few machines that order bytes differently. */
export function sharedEngine(): Engine | undefined {
  if (shared === undefined) {
    try {
      shared = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? new Engine() : null;
    } catch {
      shared = null;
    }
  }
  return shared ?? undefined;
}
