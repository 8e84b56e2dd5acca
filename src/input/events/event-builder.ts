import { type ErrorCode, type Place, XmlError } from '../../model/errors.js';
import {
  Comment,
  Doctype,
  EndDocument,
  ProcessingInstruction,
  StartDocument,
  Text,
  type XmlEvent,
} from '../../model/events.js';
import { indentAt } from '../../model/indents.js';
import { limitExceeded, type ParseOptions, type ResolvedLimits } from '../../model/options.js';
import { type Raw, Spelling, withLead } from '../../model/spelling.js';
import { detach } from '../../support/strings.js';
import { type AttributeList, parseDtd } from '../dtd/declarations.js';
import { Entities } from '../dtd/entities.js';
import { PLACEHOLDER } from '../dtd/entity-content.js';
import { RECOVER_HINT } from '../tokens/messages.js';
import type { KnownName } from '../tokens/name-table.js';
import type { Declaration } from '../tokens/saxes.js';
import type { TokenSink } from '../tokens/token-sink.js';
import { Tokenizer } from '../tokens/tokenizer.js';
import { expandText } from './expansion.js';
import { Speller } from './speller.js';
import { TagBuilder } from './tag-builder.js';

/** What one document of the input has declared. */
interface DocumentState {
  readonly entities: Entities;
  doctype: Doctype | undefined;
  attributeLists: ReadonlyMap<string, AttributeList> | undefined;
}

/** Turns the tokenizer's tokens into events. */
export class EventBuilder implements TokenSink {
  readonly tokenizer: Tokenizer;
  /** Finished documents' last batches, then the events since. */
  private readonly batches: XmlEvent[][] = [];
  private events: XmlEvent[] = [];
  readonly tags: TagBuilder;
  private readonly speller = new Speller();
  private readonly account = { added: 0, read: () => this.tokenizer.offset };
  private document: DocumentState;
  private started = false;
  private byteOrderMark = '';
  /** The entities that the current text holds placeholders for. */
  private references: string[] = [];
  private tokenGrowth = 0;
  /** The name of the doctype or else of the root, by which an error can guess at HTML. */
  rootName = '';

  constructor(
    private readonly options: ParseOptions,
    private readonly limits: ResolvedLimits,
    private readonly manyDocuments: boolean,
  ) {
    this.tokenizer = new Tokenizer(this, limits.tokenLength);
    this.tags = new TagBuilder(this.tokenizer, limits);
    this.document = this.newDocument();
  }

  private newDocument(): DocumentState {
    const entities = new Entities(this.options, this.limits, this.account);
    return { entities, doctype: undefined, attributeLists: undefined };
  }

  /** Whether anything but white space has been reported. */
  get hasBegun(): boolean {
    return this.started || this.batches.length > 0;
  }

  /** The next batch of complete events, if there is one. */
  take(): XmlEvent[] | undefined {
    if (this.batches.length > 0) return this.batches.shift();
    const { events } = this;
    if (events.length === 0) return undefined;
    this.events = [];
    return events;
  }

  /** Notes a UTF-8 byte-order mark, to be written back. */
  keepByteOrderMark(): void {
    this.byteOrderMark = '\uFEFF';
  }

  endDocument(): void {
    this.events.push(new EndDocument(withLead(undefined, this.speller.lead)));
    this.speller.spell('');
    this.batches.push(this.events);
    this.events = [];
    this.started = false;
    this.byteOrderMark = this.rootName = '';
  }

  nextDocument(): void {
    if (!this.manyDocuments) {
      const reason = 'A second document or root element begins here; read such a stream with documents()';
      throw new XmlError('MULTIPLE_DOCUMENTS', reason, this.tokenizer.tokenPlace());
    }
    this.endDocument();
    this.document = this.newDocument();
  }

  private begin(): void {
    this.started = true;
    this.events.push(new StartDocument(undefined, undefined, undefined, this.byteOrderMark));
  }

  private spell(raw: string): Raw {
    if (!this.speller.unusual) return raw;
    this.tokenGrowth = 0;
    return this.speller.spell(raw);
  }

  declaration({ version, encoding, standalone }: Declaration, raw: string): void {
    if (this.options.strict && this.speller.lead !== '') {
      throw new XmlError(
        'MALFORMED',
        'White space cannot come before the XML declaration',
        this.tokenizer.tokenPlace(),
      );
    }
    this.speller.spell('');
    this.started = true;
    this.document.entities.standalone = standalone === 'yes';
    const isStandalone = standalone === undefined ? undefined : standalone === 'yes';
    this.events.push(
      new StartDocument(version, encoding && detach(encoding), isStandalone, detach(this.byteOrderMark + raw)),
    );
  }

  doctype(source: string, raw: string): void {
    if (!this.started) this.begin();
    const { document } = this;
    const text = detach(source);
    const dtd = parseDtd(text, document.entities, this.tokenizer.tokenPlace());
    this.rootName = dtd.name;
    if (dtd.attributeLists.size > 0) document.attributeLists = dtd.attributeLists;
    document.doctype = new Doctype(dtd, text.trim(), this.spell(detach(raw)));
    this.events.push(document.doctype);
  }

  space(raw: string): void {
    this.speller.space(raw);
    if (this.speller.lead.length > this.limits.tokenLength) throw this.tooLong();
  }

  text(text: string, raw: string): void {
    if (this.references.length > 0) this.expand(text, raw);
    else this.events.push(new Text(text, false, this.spell(raw)));
  }

  plainText(chunk: string, start: number, end: number): void {
    const indent = this.speller.unusual ? undefined : indentAt(chunk, start, end);
    if (indent !== undefined) this.events.push(indent);
    else {
      const text = chunk.slice(start, end);
      this.events.push(new Text(text, false, this.spell(text)));
    }
  }

  cdata(text: string, raw: string): void {
    this.events.push(new Text(text, true, this.spell(raw)));
  }

  comment(text: string, raw: string): void {
    if (!this.started) this.begin();
    this.events.push(new Comment(text, this.spell(raw)));
  }

  instruction(target: string, text: string, raw: string): void {
    if (!this.started) this.begin();
    this.events.push(new ProcessingInstruction(detach(target), text, this.spell(raw)));
  }

  attribute(name: KnownName, value: string): void {
    this.tags.attribute(name, value);
  }

  startTag(name: KnownName, empty: boolean, raw: string): void {
    if (this.rootName === '') {
      this.rootName = name.name;
      if (!this.started) this.begin();
    }
    if (this.document.attributeLists !== undefined) this.applyDeclarations(name);
    this.events.push(this.tags.start(name, this.spell(raw)));
    if (empty) this.events.push(this.tags.end(name, ''));
  }

  endTag(name: KnownName, raw: string | undefined): void {
    this.events.push(this.tags.end(name, this.speller.unusual ? this.spell(raw ?? `</${name.name}>`) : raw));
  }

  private applyDeclarations(name: KnownName): void {
    const { attributeLists, entities, doctype } = this.document;
    const list = attributeLists?.get(name.name);
    const added = list ? this.tags.complete(list) : -1;
    if (added < 0) return;
    entities.charge(added, () => this.tokenizer.tokenPlace());
    this.speller.dependOn(doctype);
  }

  entity(name: string, inAttribute: boolean): string {
    const { entities, doctype } = this.document;
    const where = (): Place => this.tokenizer.referencePlace(name);
    if (this.options.recover && !entities.knows(name)) {
      this.repairable('UNKNOWN_ENTITY', entities.unknown(name), where());
      this.speller.correct(name, `&${name};`);
      return `&${name};`;
    }
    const { text, size, sound } = entities.resolve(name, inAttribute, where);
    entities.charge(size, where);
    this.tokenGrowth += size;
    if (this.tokenGrowth > this.limits.tokenLength) throw this.tooLong();
    if (sound) this.speller.dependOn(doctype);
    else this.speller.correct(name, text);
    if (text || inAttribute) return text ?? '';
    this.references.push(name);
    return PLACEHOLDER;
  }

  private tooLong(): XmlError {
    return limitExceeded(
      'A text or tag is too long',
      'tokenLength',
      this.limits.tokenLength,
      this.tokenizer.tokenPlace(),
    );
  }

  repairable(code: ErrorCode, reason: string, place: Place): void {
    const { recover } = this.options;
    if (!recover) throw new XmlError(code, reason + RECOVER_HINT, place);
    recover(new XmlError(code, reason, place));
    this.speller.repair();
  }

  /** Reports a text whose references stand for markup, or for nothing. */
  private expand(text: string, raw: string): void {
    const { entities, doctype } = this.document;
    const where = (): Place => this.tokenizer.tokenPlace();
    const events = expandText(text, this.references, {
      tags: this.tags,
      tokensOf: (name) => entities.resolve(name, false, where).tokens,
      beforeStart: (name) => this.applyDeclarations(name),
    });
    this.references = [];
    const spelling = this.spell(raw);
    const source = typeof spelling === 'object' ? spelling.text : spelling;
    if (source === undefined) {
      for (const event of events) this.events.push(event);
    } else if (events.length === 0) {
      this.speller.carry(source);
      this.speller.dependOn(doctype);
    } else {
      const expansion = { source, size: events.length };
      for (const [position, event] of events.entries()) {
        event.raw = new Spelling(undefined, '', doctype, expansion, position);
        this.events.push(event);
      }
    }
  }
}
