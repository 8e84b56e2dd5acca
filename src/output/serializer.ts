import { canonicalLabel } from '../input/encodings/labels.js';
import { assignedField, checkTag, isAssigned } from '../model/assignments.js';
import { type EventStore, Kind, type Original, type Span } from '../model/batch.js';
import { invalidArgument } from '../model/errors.js';
import {
  EndElement,
  type EventSink,
  pathOf,
  type StartDocument,
  StartElement,
  Text,
  type XmlEvent,
} from '../model/events.js';
import {
  isShorthand,
  leadOf,
  type Raw,
  type Spelling,
  spelledOut,
  withDeclaration,
  withLead,
  XML_1_1,
} from '../model/spelling.js';
import { unboundPrefixes } from '../model/tags.js';
import { TextPart } from '../model/text-parts.js';
import { isBlank } from '../support/strings.js';
import { type Charset, charsetFor, UTF8 } from './charset.js';
import type { Piece } from './destination.js';
import { Markup } from './markup.js';

export interface SerializerOptions {
  /** `UTF-8` (the default), `UTF-16`, `ISO-8859-1` or `ASCII`. Other characters become references. */
  readonly encoding?: string | undefined;
  /** `true` always writes the XML declaration and `false` never. By default it is kept as it came. */
  readonly declaration?: boolean | undefined;
  /** Stands in for each character that cannot be written. Without it, such a character is an error. */
  readonly replacement?: string | undefined;
}

const LONG_COPY = 256;
const SLASH = 0x2f;
const BRACKET = 0x5d;
const CARRIAGE_RETURN = 0x0d;

/** Turns a well-formed sequence of events into text, each in its own spelling wherever that is still right. */
export class Serializer implements EventSink {
  readonly charset: Charset;
  private readonly markup: Markup;
  private readonly declaration: boolean | undefined;
  /** Long copies need not be decoded, since `takePieces` is called too. */
  takesBytes = false;
  private readonly pieces: Piece[] = [];
  private output = '';
  private readonly open: StartElement[] = [];
  /** A start tag or a CDATA section is written but for its end, which depends on what comes next. */
  private unfinished: 'built' | 'empty' | 'section' | undefined = undefined;
  /** The last character written, if it is one that the next text could combine with. */
  private dangling = '';
  private doctype: object | undefined = undefined;
  /** The first events of an expansion, held until it is clear whether all of it comes. */
  private held: XmlEvent[] | undefined = undefined;

  /** Whether the current document has any text yet. */
  private hasBegun = false;

  /** `margins` says what becomes of the white space outside the root; `lines` gives each thing there a line. */
  constructor(
    options: SerializerOptions,
    private readonly margins: 'kept' | 'dropped' | 'lines' = 'kept',
  ) {
    this.charset = charsetFor(options.encoding);
    this.declaration = options.declaration;
    this.markup = new Markup(this.charset, options.replacement, () => ({ path: pathOf(this.open) }));
    if (this.charset.needsDeclaration && this.declaration === false) {
      throw invalidArgument(`A document in ${this.charset.name} cannot be read without its declaration`);
    }
  }

  take(): string {
    const { output } = this;
    this.output = '';
    return output;
  }

  /** What comes before the text of `take`. */
  takePieces(): Piece[] {
    return this.pieces.splice(0);
  }

  add(event: XmlEvent): void {
    if (this.held === undefined && this.open.length > 0) {
      // Nearly every event takes one of these branches, with a string for its spelling.
      if (event instanceof Text && typeof event.raw !== 'object' && !isAssigned(event)) this.text(event, event.raw);
      else if (event instanceof StartElement && typeof event.raw !== 'object') this.start(event, event.raw);
      else if (event instanceof EndElement && typeof event.raw !== 'object') this.end(event, event.raw);
      else this.addUnusual(event);
    } else this.addUnusual(event);
  }

  /** What nobody has looked at is written as its source, in as few pieces as can be. */
  addSpan({ store, from, to }: Span): void {
    const original = this.charset.beyond === undefined ? store.original : undefined;
    let unseenEnd = -1;
    for (let at = from; at < to; ) {
      if (original && unseenEnd < at) unseenEnd = original.firstSeen(at, to);
      const end = original && this.isAtRest ? this.copy(store, original, at, unseenEnd) : at;
      if (end === at) this.add(store.at(at++));
      else at = end;
    }
  }

  /** Inside the root, with nothing written that the next event could change. */
  private get isAtRest(): boolean {
    return this.open.length > 0 && this.unfinished === undefined && this.dangling === '' && this.held === undefined;
  }

  /** Copies events for as long as they end no element that was open before. Returns where it stops. */
  private copy(store: EventStore, original: Original, from: number, to: number): number {
    const { kinds } = store;
    let end = store.closerAt(from, to);
    // Content may yet be put into `<a/>`, or after a text that ends in a bracket.
    if (end > from && kinds[end - 1] === Kind.start && original.isEmpty(end - 1)) end--;
    else if (end > from && kinds[end - 1] === Kind.text && end === to) end--;
    if (end === from) return from;
    const opened = store.openedIn(from, end);
    for (let i = opened.length - 1; i >= 0; i--) this.open.push(store.at(opened[i]) as StartElement);
    const bytes = this.takesBytes ? original.bytesOf(from, end) : undefined;
    if (!bytes || bytes.length < LONG_COPY) this.output += original.textOf(from, end);
    else this.pieces.push(this.take(), bytes);
    return end;
  }

  private addUnusual(event: XmlEvent): void {
    const raw = isAssigned(event) ? this.withoutSpelling(event) : event.raw;
    if (this.hold(event, typeof raw === 'object' ? raw : undefined)) return;
    const outside = this.open.length === 0;
    if (outside && this.margins === 'lines' && event instanceof Text && !event.cdata && isBlank(event.text)) return;
    if (outside && event.type !== 'startDocument' && !(event instanceof TextPart && !event.start)) {
      if (this.margins === 'kept') this.output += leadOf(raw);
      else if (this.margins === 'lines' && this.hasBegun) this.output += '\n';
      this.hasBegun = true;
    }
    if (typeof raw !== 'object') {
      this.write(event, raw);
      return;
    }
    // A tag's spelling can start with references that stood for nothing, which only an element can hold.
    const isMeant =
      raw.doctype === XML_1_1 ? this.markup.allowsControls || this.margins === 'dropped' : raw.doctype === this.doctype;
    const usable =
      (raw.doctype === undefined || isMeant) && !(outside && raw.text?.[0] === '&' && !(event instanceof Text));
    this.write(event, usable ? raw.text : undefined);
  }

  private withoutSpelling(event: XmlEvent): Raw {
    if (event.type === 'doctype' || event.type === 'startDocument') {
      throw assignedField(`A field of the ${event.type} event`, `put a new ${event.type}() in its place`);
    }
    return withLead(undefined, leadOf(event.raw));
  }

  /** Returns whether the event is part of an expansion that may yet be written as its references. */
  private hold(event: XmlEvent, spelling: Spelling | undefined): boolean {
    const expansion = spelling?.doctype === this.doctype ? spelling?.expansion : undefined;
    const { held } = this;
    if (held && !(expansion === (held[0].raw as Spelling).expansion && spelling?.position === held.length)) {
      this.held = undefined;
      for (const each of held) this.write(each, undefined);
    }
    if (!expansion) return false;
    if (this.held) this.held.push(event);
    else if (spelling?.position === 0 && this.open.length > 0 && this.dangling === '' && this.fits(expansion.source)) {
      this.held = [event];
    } else return false;
    if (this.held.length === expansion.size) {
      this.held = undefined;
      this.characters(expansion.source);
    }
    return true;
  }

  private fits(raw: string | undefined): raw is string {
    return raw !== undefined && (this.charset.beyond === undefined || !this.charset.beyond.test(raw));
  }

  private write(event: XmlEvent, raw: string | undefined): void {
    if (event instanceof StartElement) this.start(event, raw);
    else if (event instanceof EndElement) this.end(event, raw);
    else if (event instanceof TextPart && event.cdata && this.fits(raw)) this.sectionPart(event, raw);
    else if (event instanceof Text) this.text(event, raw);
    else if (event.type === 'startDocument') this.content(this.prolog(event, raw));
    else if (event.type === 'endDocument') this.doctype = undefined;
    else if (event.type !== 'doctype') this.content(this.fits(raw) ? raw : this.markup.leaf(event));
    else {
      this.doctype = event;
      this.content(this.fits(raw) ? raw : this.markup.doctype(event));
    }
  }

  private content(text: string): void {
    if (this.unfinished !== undefined) {
      this.output += this.unfinished === 'section' ? ']]>' : '>';
      this.unfinished = undefined;
    }
    this.output += text;
    this.dangling = '';
  }

  private characters(text: string): void {
    this.content(text);
    const last = text.charCodeAt(text.length - 1);
    if (last === BRACKET || last === CARRIAGE_RETURN) this.dangling = text[text.length - 1];
  }

  private sectionPart({ start, isLast }: TextPart, raw: string): void {
    if (this.unfinished !== 'section') this.content('<![CDATA[');
    this.output += raw.slice(
      start ? raw.indexOf('<![CDATA[') + '<![CDATA['.length : 0,
      isLast ? -']]>'.length : undefined,
    );
    this.unfinished = 'section';
    if (isLast) this.content('');
  }

  private start(tag: StartElement, given: string | undefined): void {
    // Only a tag that no program has seen still has its whole spelling as a bare string.
    if (typeof tag.raw !== 'string' || isShorthand(tag.raw)) checkTag(tag);
    // A slash is looked for in `given`, since a look into a string that was just joined would copy it.
    const isEmpty = given !== undefined && given.length > 1 && given.charCodeAt(given.length - 2) === SLASH;
    const part = isEmpty ? given.slice(0, -2) : given;
    const raw = given && isShorthand(given) ? spelledOut(tag, part as string) : part;
    this.open.push(tag);
    const fits = this.fits(raw);
    const text = fits ? raw : this.markup.openTag(tag);
    this.content(typeof tag.raw === 'string' || tag.line === 0 ? text : withStandIns(text, tag));
    if (!fits || isEmpty) this.unfinished = fits ? 'empty' : 'built';
  }

  private end(tag: EndElement, raw: string | undefined): void {
    const start = this.open.pop();
    if (start && start.name !== tag.name) throw assignedField(`The name of <${start.name}>`, 'use rename()');
    if (this.unfinished === 'empty' || (this.unfinished === 'built' && !raw)) {
      this.unfinished = undefined;
      this.content('/>');
    } else this.content(raw && this.fits(raw) ? raw : `</${tag.name}>`);
  }

  private text(event: Text, raw: string | undefined): void {
    const { dangling } = this;
    // Two texts that were apart could spell "]]>" together, or one line end in place of two.
    let text = this.fits(raw) && !(dangling === ']' && /^\]?>/.test(raw)) ? raw : this.markup.leaf(event);
    if (text === '') return;
    if (dangling === '\r' && text[0] === '\n') text = `&#10;${text.slice(1)}`;
    this.characters(text);
  }

  /** The byte-order mark and the declaration, which is rewritten if it would not be true. */
  private prolog({ version, encoding, standalone }: StartDocument, raw: string | undefined): string {
    const { charset } = this;
    const mark = charset === UTF8 && raw?.[0] === '\uFEFF' ? '\uFEFF' : '';
    this.hasBegun = this.declaration ?? (version !== undefined || charset !== UTF8);
    this.markup.allowsControls = this.hasBegun && version === '1.1';
    if (!this.hasBegun) return mark;
    const isTrue = charset === UTF8 && (encoding === undefined || canonicalLabel(encoding) === 'utf-8');
    if (raw && version !== undefined && isTrue) return raw;
    const standaloneText = standalone === undefined ? '' : ` standalone="${standalone ? 'yes' : 'no'}"`;
    return `${mark}<?xml version="${version === '1.1' ? version : '1.0'}" encoding="${charset.name}"${standaloneText}?>`;
  }
}

/** A prefix that `recover` has let through gets a namespace of its own, so that the output is well-formed. */
function withStandIns(text: string, tag: StartElement): string {
  if (tag.prefix === '' && tag.attributes.every(({ prefix }) => prefix === '')) return text;
  return [...unboundPrefixes(tag)].reduce(
    (all, prefix) => withDeclaration(all, prefix, `urn:x-unbound:${encodeURI(prefix)}`),
    text,
  );
}
