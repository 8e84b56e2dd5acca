import { noteFields } from '../../model/assignments.js';
import { type EventStore, Kind, type NameFilter, type Original } from '../../model/batch.js';
import { Attribute, Comment, NO_ATTRIBUTES, StartElement, Text, type XmlEvent } from '../../model/events.js';
import { Scope } from '../../model/scope.js';
import type { Engine } from './engine.js';
import {
  AS_SECTION,
  AS_SOURCE,
  AS_TEXT,
  AS_VALUE,
  CDATA,
  DECLARES,
  EARLIER,
  EMPTY,
  ESCAPED,
  UNUSUAL,
  WIDE,
} from './layout.js';
import { Recording } from './recording.js';
import type { SourceBytes } from './source-bytes.js';
import type { Term } from './vocabulary.js';

/** No character takes more bytes than the longest reference that is skimmed. */
const LONGEST_CHARACTER = 11;
const MOST_LISTED = 32;
const NONE_MADE: undefined[] = new Array(0);
const PASSES = 1;
const STOPS = 2;

/** Where a run of skimmed tokens starts. */
export interface Run {
  readonly terms: readonly Term[];
  readonly scope: Scope;
  readonly line: number;
  readonly column: number;
  readonly isAscii: boolean;
  /** How many of the open elements the engine was told of. */
  readonly open: number;
}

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
export class Tape extends Recording implements EventStore, Original {
  readonly original: Original = this;
  madeCount = 0;
  private readonly id = ++tapeCount;
  private readonly terms: readonly Term[];
  /** The events that somebody has looked at; and their indexes, for as long as they are few. */
  private made: (XmlEvent | undefined)[] = NONE_MADE;
  private readonly seen: number[] = [];

  constructor(
    engine: Engine,
    private readonly source: SourceBytes,
    private readonly run: Run,
  ) {
    super(engine, run.open);
    this.terms = run.terms;
    source.hold();
  }

  hold(): void {
    this.block.hold();
  }

  release(): void {
    if (this.releaseBlock()) this.source.release();
  }

  at(index: number): XmlEvent {
    const kind = this.kinds[index];
    if (kind === Kind.end) return this.isEmpty(index) ? this.termAt(index).emptyEnd : this.termAt(index).end;
    return this.madeAt(index) ?? this.remember(index, kind === Kind.start ? this.makeTag(index) : this.makeLeaf(index));
  }

  nameAt(index: number): StartElement {
    return this.termAt(index).tag;
  }

  textAt(index: number): string {
    const flags = this.flagsAt(index);
    const from = this.offsetAt(index);
    const to = this.offsetAt(index + 1);
    if ((flags & CDATA) === 0) return this.source.decode(from, to, flags, AS_TEXT);
    return this.source.decode(from + '<![CDATA['.length, to - ']]>'.length, flags, AS_SECTION);
  }

  tagAt(index: number, isWanted: (attribute: Attribute) => boolean): StartElement {
    if (this.madeAt(index) !== undefined || this.flagsAt(index) & DECLARES) return this.at(index) as StartElement;
    const attributes = new Array<Attribute>(this.attributeCountAt(index));
    for (let i = 0; i < attributes.length; i++) {
      const { blank } = this.terms[this.detail(this.attributeAt(index, i)) & 0xffff];
      attributes[i] = isWanted(blank) ? this.makeAttribute(index, i) : blank;
    }
    return this.tagWith(index, attributes, undefined);
  }

  sizeAt(index: number): number {
    const kind = this.kinds[index];
    if (kind === Kind.end) return 0;
    if (kind !== Kind.start) {
      const bytes = this.offsetAt(index + 1) - this.offsetAt(index);
      return Math.max(this.lastHalfAt(index), Math.floor(bytes / LONGEST_CHARACTER) - 1);
    }
    let size = 0;
    for (let i = this.attributeCountAt(index) - 1; i >= 0; i--) {
      const at = this.attributeAt(index, i);
      const bytes = this.detail(at + 2) - this.detail(at + 1);
      size += this.detail(at) >> 16 === 0 ? bytes : Math.floor(bytes / LONGEST_CHARACTER);
    }
    return size;
  }

  seek(from: number, to: number, filter: NameFilter): number {
    const { entries, terms, kinds } = this;
    const { halves } = this.block.slab;
    let memo = filter.memo as Verdicts | undefined;
    if (memo?.terms !== terms || memo.byName.length <= terms.length) {
      filter.memo = memo = { terms, byName: new Uint8Array(2 * terms.length + 1), tape: 0, from: 0, to: 0 };
      memo.byName[0] = PASSES;
    }
    const { byName } = memo;
    let at = memo.tape === this.id && memo.from <= from && from <= memo.to ? memo.to : from;
    for (; at < to; at++) {
      const name = halves[entries + 4 * at + 2];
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
    const { seen, made } = this;
    if (this.madeCount <= MOST_LISTED)
      return seen.reduce((least, index) => (index >= from && index < least ? index : least), to);
    let first = from;
    while (first < to && made[first] === undefined) first++;
    return first;
  }

  isEmpty(index: number): boolean {
    return (this.flagsAt(index) & EMPTY) !== 0;
  }

  textOf(from: number, to: number): string {
    let flags = 0;
    if (!this.run.isAscii) for (let at = from; at < to && flags === 0; at++) flags = this.flagsAt(at) & WIDE;
    return this.source.decode(this.offsetAt(from), this.offsetAt(to), flags, AS_SOURCE);
  }

  bytesOf(from: number, to: number): Uint8Array {
    return this.source.view(this.offsetAt(from), this.offsetAt(to));
  }

  /** Of a start tag. */
  lineAt(index: number): number {
    return this.run.line + this.detail(this.lastHalfAt(index));
  }

  declares(index: number): boolean {
    return (this.flagsAt(index) & DECLARES) !== 0;
  }

  termAt(index: number): Term {
    return this.terms[this.numberAt(index)];
  }

  private madeAt(index: number): XmlEvent | undefined {
    const { made } = this;
    return index < made.length ? made[index] : undefined;
  }

  private remember(index: number, event: XmlEvent): XmlEvent {
    if (this.made === NONE_MADE) this.made = new Array(this.kinds.length);
    this.made[index] = event;
    if (++this.madeCount <= MOST_LISTED) this.seen.push(index);
    return event;
  }

  private makeTag(index: number): StartElement {
    const flags = this.flagsAt(index);
    const attributes = this.makeAttributes(index, this.attributeCountAt(index));
    if ((flags & UNUSUAL) === 0) return this.tagWith(index, attributes, flags & EMPTY ? '/>' : '>');
    return this.spelled(this.tagWith(index, attributes, undefined), index);
  }

  private tagWith(index: number, attributes: readonly Attribute[], raw: string | undefined): StartElement {
    const { run } = this;
    const { name, namespace } = this.termAt(index);
    const details = this.lastHalfAt(index);
    const line = this.detail(details);
    const column = this.detail(details + 1) + (line === 0 ? run.column : 1);
    const declarer = this.detail(details + 3) & 0xffff;
    const outer = declarer === EARLIER ? run.scope : (this.at(declarer) as StartElement).scope;
    const scope = this.declares(index) ? new Scope(attributes, outer) : outer;
    return new StartElement(name, namespace, attributes, scope, run.line + line, column, raw);
  }

  private makeAttributes(index: number, count: number): readonly Attribute[] {
    if (count === 0) return NO_ATTRIBUTES;
    // Pushing to a small array would reserve room for 17.
    if (count === 1) return [this.makeAttribute(index, 0)];
    const attributes = [this.makeAttribute(index, 0), this.makeAttribute(index, 1)];
    for (let i = 2; i < count; i++) attributes.push(this.makeAttribute(index, i));
    return attributes;
  }

  private makeAttribute(index: number, place: number): Attribute {
    const at = this.attributeAt(index, place);
    const word = this.detail(at);
    const { name, namespace } = this.terms[word & 0xffff];
    const value = this.source.decode(this.detail(at + 1), this.detail(at + 2), word >> 16, AS_VALUE);
    return new Attribute(name, value, namespace);
  }

  private makeLeaf(index: number): Text | Comment {
    const { source } = this;
    const flags = this.flagsAt(index);
    const from = this.offsetAt(index);
    const to = this.offsetAt(index + 1);
    if (this.kinds[index] !== Kind.text) {
      const text = source.decode(from + '<!--'.length, to - '-->'.length, flags, AS_SECTION);
      return new Comment(text, this.textOf(index, index + 1));
    }
    if (flags & (ESCAPED | CDATA))
      return this.spelled(new Text(this.textAt(index), (flags & CDATA) !== 0, undefined), index);
    const indent = flags === 0 ? source.indentAt(from, to) : undefined;
    if (indent !== undefined) return indent;
    const text = source.decode(from, to, flags, AS_TEXT);
    return new Text(text, false, text);
  }

  private spelled<T extends XmlEvent>(event: T, index: number): T {
    const flags = this.flagsAt(index) & WIDE;
    event.raw = this.source.decode(this.offsetAt(index), this.offsetAt(index + 1), flags, AS_SOURCE);
    noteFields(event);
    return event;
  }
}
