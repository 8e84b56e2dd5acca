import { noteFields } from '../../model/assignments.js';
import { type EventStore, Kind, type NameFilter, type Original } from '../../model/batch.js';
import { Attribute, Comment, NO_ATTRIBUTES, StartElement, Text, type XmlEvent } from '../../model/events.js';
import { indentAt } from '../../model/indents.js';
import type { Scope } from '../../model/scope.js';
import { detach } from '../../support/strings.js';
import type { Engine } from './engine.js';
import * as layout from './layout.js';
import { AS_SECTION, AS_SOURCE, AS_TEXT, AS_VALUE, CDATA, EMPTY, ESCAPED, UNUSUAL, WIDE } from './layout.js';
import type { Term } from './vocabulary.js';

/** Up to this many bytes are decoded more quickly without the engine. */
const FEW_BYTES = 15;
/** No character takes more bytes than the longest reference that is skimmed. */
const LONGEST_CHARACTER = 11;

const MOST_LISTED = 32;
const NONE_MADE: undefined[] = new Array(0);

/** A window's bytes and what was found in them, copied out of the engine. `layout.ts` says what the numbers mean. */
export class Recording {
  /** A character for each byte. */
  readonly source: string;
  readonly kinds: Uint8Array;
  /** A character for each half of a word. */
  readonly entries: string;
  readonly details: string;
  /** The events that somebody has looked at. */
  made: (XmlEvent | undefined)[] = NONE_MADE;
  /** Their indexes, for as long as they are few. */
  seen: number[] | undefined = [];

  constructor(
    readonly engine: Engine,
    length: number,
  ) {
    const count = engine.reported(layout.EVENT_COUNT);
    this.source = engine.copyBytes(layout.WINDOW, layout.WINDOW + length);
    this.kinds = engine.bytes.slice(layout.KINDS, layout.KINDS + count);
    this.entries = engine.copyUnits(layout.EVENTS, layout.EVENTS + 8 * count);
    this.details = engine.copyUnits(layout.DETAILS, layout.DETAILS + 4 * engine.reported(layout.DETAIL_COUNT));
    engine.resident = this;
  }

  remember(index: number, event: XmlEvent): void {
    if (this.made === NONE_MADE) this.made = new Array(this.kinds.length);
    this.made[index] = event;
    if (this.seen !== undefined && this.seen.push(index) > MOST_LISTED) this.seen = undefined;
  }

  /** The first event in a range that somebody has looked at, or else its end. */
  firstSeen(from: number, to: number): number {
    const { seen, made } = this;
    let first = from;
    if (seen === undefined) while (first < to && made[first] === undefined) first++;
    else first = seen.reduce((least, index) => (index >= from && index < least ? index : least), to);
    return first;
  }
}

/** Where a run of skimmed tokens starts. All of it is in one scope. */
export interface Run {
  readonly terms: readonly Term[];
  readonly scope: Scope;
  readonly line: number;
  readonly column: number;
  readonly isAscii: boolean;
}

const PASSES = 1;
const STOPS = 2;

/** What a filter has said of each name, and the last stretch of a tape where it found nothing. */
interface Verdicts {
  readonly terms: readonly Term[];
  readonly byName: Uint8Array;
  tape: number;
  from: number;
  to: number;
}

let tapeCount = 0;

/** Tokens that were checked and are held as their source. One becomes an event only when somebody looks at it. */
export class Tape implements EventStore, Original {
  readonly kinds: Uint8Array;
  readonly original: Original = this;
  private readonly id = ++tapeCount;
  private readonly source: string;
  private readonly entries: string;
  private readonly terms: readonly Term[];

  constructor(
    private readonly recording: Recording,
    private readonly run: Run,
  ) {
    this.kinds = recording.kinds;
    this.source = recording.source;
    this.entries = recording.entries;
    this.terms = run.terms;
  }

  at(index: number): XmlEvent {
    const kind = this.kinds[index];
    if (kind === Kind.end) return this.isEmpty(index) ? this.termAt(index).emptyEnd : this.termAt(index).end;
    let event = this.madeAt(index);
    if (event === undefined) {
      event = kind === Kind.start ? this.makeTag(index) : this.makeLeaf(index, kind);
      this.recording.remember(index, event);
    }
    return event;
  }

  nameAt(index: number): StartElement {
    return this.termAt(index).tag;
  }

  textAt(index: number): string {
    return this.content(index, Kind.text);
  }

  tagAt(index: number, isWanted: (attribute: Attribute) => boolean): StartElement {
    const made = this.madeAt(index);
    if (made !== undefined) return made as StartElement;
    const first = this.detailsAt(index);
    const count = this.countAt(first);
    const attributes = new Array<Attribute>(count);
    for (let i = 0, at = first + 3; i < count; i++, at += 3) {
      const { blank } = this.terms[this.detail(at) & 0xffff];
      attributes[i] = isWanted(blank) ? this.makeAttribute(at) : blank;
    }
    return this.tagWith(index, attributes, undefined);
  }

  sizeAt(index: number): number {
    const { entries } = this;
    const kind = this.kinds[index];
    if (kind === Kind.end) return 0;
    if (kind !== Kind.start) {
      const bytes = this.offsetAt(index + 1) - this.offsetAt(index);
      return Math.max(entries.charCodeAt(4 * index + 3), Math.floor(bytes / LONGEST_CHARACTER) - 1);
    }
    let size = 0;
    const first = this.detailsAt(index);
    for (let at = first + 3, left = this.countAt(first); left > 0; left--, at += 3) {
      const bytes = this.detail(at + 2) - this.detail(at + 1);
      size += this.detail(at) >> 16 === 0 ? bytes : Math.floor(bytes / LONGEST_CHARACTER);
    }
    return size;
  }

  partnerOf(index: number): number {
    const own = this.entries.charCodeAt(4 * index + 3);
    return this.kinds[index] === Kind.end ? own : this.recording.details.charCodeAt(2 * own + 5);
  }

  seek(from: number, to: number, filter: NameFilter): number {
    const { entries, terms, kinds } = this;
    let memo = filter.memo as Verdicts | undefined;
    if (memo?.terms !== terms || memo.byName.length < terms.length) {
      filter.memo = memo = { terms, byName: new Uint8Array(2 * terms.length), tape: 0, from: 0, to: 0 };
      memo.byName[0] = PASSES;
    }
    const { byName } = memo;
    let at = memo.tape === this.id && memo.from <= from && from <= memo.to ? memo.to : from;
    for (; at < to; at++) {
      const name = entries.charCodeAt(4 * at + 2);
      if (byName[name] === PASSES) continue;
      byName[name] ||= filter.stopsAt(terms[name].tag) ? STOPS : PASSES;
      if (byName[name] === STOPS && kinds[at] === Kind.start) break;
    }
    memo.tape = this.id;
    memo.from = from;
    memo.to = at;
    return Math.min(at, to);
  }

  firstSeen(from: number, to: number): number {
    return this.recording.firstSeen(from, to);
  }

  isEmpty(index: number): boolean {
    return (this.flagsAt(index) & EMPTY) !== 0;
  }

  textOf(from: number, to: number): string {
    let flags = 0;
    if (!this.run.isAscii) for (let at = from; at < to && flags === 0; at++) flags = this.flagsAt(at) & WIDE;
    return this.decode(this.offsetAt(from), this.offsetAt(to), flags, AS_SOURCE);
  }

  bytesOf(from: number, to: number): string {
    return this.source.slice(this.offsetAt(from), this.offsetAt(to));
  }

  private madeAt(index: number): XmlEvent | undefined {
    const { made } = this.recording;
    return index < made.length ? made[index] : undefined;
  }

  private countAt(details: number): number {
    return this.recording.details.charCodeAt(2 * details + 4);
  }

  private offsetAt(index: number): number {
    return this.entries.charCodeAt(4 * index) | ((this.entries.charCodeAt(4 * index + 1) & 0xff) << 16);
  }

  private flagsAt(index: number): number {
    return this.entries.charCodeAt(4 * index + 1) >> 8;
  }

  private termAt(index: number): Term {
    return this.terms[this.entries.charCodeAt(4 * index + 2)];
  }

  private detailsAt(index: number): number {
    return this.entries.charCodeAt(4 * index + 3);
  }

  private detail(at: number): number {
    const { details } = this.recording;
    return details.charCodeAt(2 * at) | (details.charCodeAt(2 * at + 1) << 16);
  }

  private makeTag(index: number): StartElement {
    const flags = this.flagsAt(index);
    const first = this.detailsAt(index);
    const attributes = this.makeAttributes(first + 3, this.countAt(first));
    if ((flags & UNUSUAL) === 0) return this.tagWith(index, attributes, flags & EMPTY ? '/>' : '>');
    return this.spelled(this.tagWith(index, attributes, undefined), index);
  }

  private spelled<T extends XmlEvent>(event: T, index: number): T {
    event.raw = this.decodeAlone(this.offsetAt(index), this.offsetAt(index + 1), this.flagsAt(index) & WIDE, AS_SOURCE);
    noteFields(event);
    return event;
  }

  private tagWith(index: number, attributes: readonly Attribute[], raw: string | undefined): StartElement {
    const { run } = this;
    const { name, namespace } = this.termAt(index);
    const first = this.detailsAt(index);
    const line = this.detail(first);
    const column = this.detail(first + 1) + (line === 0 ? run.column : 1);
    return new StartElement(name, namespace, attributes, run.scope, run.line + line, column, raw);
  }

  private makeAttributes(first: number, count: number): readonly Attribute[] {
    if (count === 0) return NO_ATTRIBUTES;
    // Pushing to a small array would reserve room for 17.
    if (count === 1) return [this.makeAttribute(first)];
    const attributes = [this.makeAttribute(first), this.makeAttribute(first + 3)];
    for (let i = 2; i < count; i++) attributes.push(this.makeAttribute(first + 3 * i));
    return attributes;
  }

  private makeAttribute(at: number): Attribute {
    const word = this.detail(at);
    const { name, namespace } = this.terms[word & 0xffff];
    return new Attribute(
      name,
      this.decodeAlone(this.detail(at + 1), this.detail(at + 2), word >> 16, AS_VALUE),
      namespace,
    );
  }

  private makeLeaf(index: number, kind: number): Text | Comment {
    const flags = this.flagsAt(index);
    if (kind !== Kind.text) return this.spelled(new Comment(this.content(index, kind), undefined), index);
    const indent = flags === 0 ? indentAt(this.source, this.offsetAt(index), this.offsetAt(index + 1)) : undefined;
    if (indent !== undefined) return indent;
    if (flags & (ESCAPED | CDATA)) {
      return this.spelled(new Text(this.content(index, kind), (flags & CDATA) !== 0, undefined), index);
    }
    // It is copied when it is handed out.
    const text = this.decode(this.offsetAt(index), this.offsetAt(index + 1), flags, AS_TEXT);
    return new Text(text, false, text);
  }

  /** Of a text or a comment. */
  private content(index: number, kind: number): string {
    const flags = this.flagsAt(index);
    const from = this.offsetAt(index);
    const to = this.offsetAt(index + 1);
    if (kind !== Kind.text) return this.decodeAlone(from + '<!--'.length, to - '-->'.length, flags, AS_SECTION);
    if (flags & CDATA) return this.decodeAlone(from + '<![CDATA['.length, to - ']]>'.length, flags, AS_SECTION);
    return this.decodeAlone(from, to, flags, AS_TEXT);
  }

  /** The result does not hold the source. */
  private decodeAlone(from: number, to: number, flags: number, mode: number): string {
    const text = this.decode(from, to, flags, mode);
    return (flags & (WIDE | ESCAPED)) === 0 ? detach(text) : text;
  }

  private decode(from: number, to: number, flags: number, mode: number): string {
    const { source, recording } = this;
    if ((flags & (WIDE | ESCAPED)) === 0) return source.slice(from, to);
    if ((flags & ESCAPED) === 0 && to - from <= FEW_BYTES) return decodeFew(source, from, to);
    return recording.engine.decode(recording, source, from, to, mode);
  }
}

/** Valid UTF-8, given as a character for each byte. */
function decodeFew(source: string, from: number, to: number): string {
  let text = '';
  for (let at = from; at < to; ) {
    let code = source.charCodeAt(at++);
    if (code >= 0x80) {
      const continuations = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
      code &= 0x3f >> continuations;
      for (let i = 0; i < continuations; i++) code = (code << 6) | (source.charCodeAt(at++) & 0x3f);
    }
    text += code < 0x10000 ? String.fromCharCode(code) : String.fromCodePoint(code);
  }
  return text;
}
