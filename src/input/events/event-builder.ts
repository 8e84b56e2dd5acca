import { Census } from '../../model/census.js';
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
import { leadOf, type Raw, withLead } from '../../model/spelling.js';
import { detachIfShort } from '../../support/long-text.js';
import { detach } from '../../support/strings.js';
import { type AttributeList, parseDtd } from '../dtd/declarations.js';
import { Entities } from '../dtd/entities.js';
import { placeholderFor } from '../dtd/entity-content.js';
import { RECOVER_HINT } from '../tokens/messages.js';
import { type KnownName, lookUpName } from '../tokens/name-table.js';
import type { Declaration } from '../tokens/saxes.js';
import type { TokenSink } from '../tokens/token-sink.js';
import { Tokenizer } from '../tokens/tokenizer.js';
import { EventQueue } from './event-queue.js';
import { expand, type Surroundings } from './expansion.js';
import { Rehearsal } from './rehearsal.js';
import { Speller } from './speller.js';
import { TagBuilder } from './tag-builder.js';

/** What one document of the input has declared. */
interface DocumentState {
  readonly entities: Entities;
  doctype: Doctype | undefined;
  attributeLists: ReadonlyMap<string, AttributeList> | undefined;
}

/** So many take less memory than the promise to make them. */
const FEW_DEFAULTS = 32;

function* completedLater(tags: TagBuilder, name: KnownName, list: AttributeList, raw: Raw): Generator<XmlEvent, void> {
  tags.complete(list);
  yield tags.start(name, raw);
}

/** Turns the tokenizer's tokens into events. */
export class EventBuilder implements TokenSink {
  readonly tokenizer: Tokenizer;
  readonly queue = new EventQueue();
  readonly tags: TagBuilder;
  private readonly speller = new Speller(this.knowsEntity.bind(this));
  private readonly account = { added: 0, read: () => this.tokenizer.offset };
  private document: DocumentState;
  private started = false;
  private byteOrderMark = '';
  /** The current text has references that stand for markup, or for nothing. */
  private hasPlaceholders = false;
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

  /** Inside the root, with nothing of the next token read or owed to it. */
  get isBetweenTokens(): boolean {
    return this.tokenizer.isBetweenTokens && !this.speller.unusual;
  }

  get attributeLists(): ReadonlyMap<string, AttributeList> | undefined {
    return this.document.attributeLists;
  }

  private newDocument(): DocumentState {
    const entities = new Entities(this.options, this.limits, this.account);
    return { entities, doctype: undefined, attributeLists: undefined };
  }

  private knowsEntity(name: string): boolean {
    return this.document.entities.knows(name);
  }

  /** Notes a UTF-8 byte-order mark, to be written back. */
  keepByteOrderMark(): void {
    this.byteOrderMark = '\uFEFF';
  }

  endDocument(): void {
    this.queue.events.push(new EndDocument(withLead(undefined, leadOf(this.speller.spell('')))));
    this.queue.endBatch();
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

  private begin(start = new StartDocument(undefined, undefined, undefined, this.byteOrderMark)): void {
    this.started = true;
    start.census = this.tags.census = new Census();
    this.queue.events.push(start);
  }

  private spell(raw: string): Raw {
    if (!this.speller.unusual) return raw;
    this.tokenGrowth = 0;
    return this.speller.spell(raw);
  }

  declaration({ version, encoding, standalone }: Declaration, raw: string): void {
    if (this.options.strict && this.speller.leadLength > 0) {
      throw new XmlError(
        'MALFORMED',
        'White space cannot come before the XML declaration',
        this.tokenizer.tokenPlace(),
      );
    }
    this.speller.spell('');
    this.document.entities.standalone = standalone === 'yes';
    const isStandalone = standalone === undefined ? undefined : standalone === 'yes';
    this.begin(
      new StartDocument(version, encoding && detach(encoding), isStandalone, detachIfShort(this.byteOrderMark + raw)),
    );
  }

  doctype(source: string, raw: string): void {
    if (!this.started) this.begin();
    const { document } = this;
    const text = detachIfShort(source);
    const dtd = parseDtd(text, document.entities, this.tokenizer.tokenPlace());
    this.rootName = dtd.name;
    if (dtd.attributeLists.size > 0) document.attributeLists = dtd.attributeLists;
    document.doctype = new Doctype(dtd, text.trim(), this.spell(detachIfShort(raw)));
    this.queue.events.push(document.doctype);
  }

  space(raw: string): void {
    this.speller.space(raw);
    if (this.speller.leadLength > this.limits.tokenLength) throw this.tooLong();
  }

  text(text: string, raw: string): void {
    if (this.hasPlaceholders) this.addExpansion(text, raw);
    else {
      const indent = raw.length === text.length && !this.speller.unusual ? indentAt(raw, 0, raw.length) : undefined;
      const own = indent ? text : detachIfShort(text);
      this.queue.events.push(indent ?? new Text(own, false, this.spell(raw === text ? own : detachIfShort(raw))));
    }
  }

  cdata(text: string, raw: string): void {
    this.queue.events.push(new Text(detachIfShort(text), true, this.spell(detachIfShort(raw))));
  }

  comment(text: string, raw: string): void {
    if (!this.started) this.begin();
    this.queue.events.push(new Comment(detachIfShort(text), this.spell(detachIfShort(raw))));
  }

  instruction(target: string, text: string, raw: string): void {
    if (!this.started) this.begin();
    const spelling = this.spell(detachIfShort(raw));
    this.queue.events.push(new ProcessingInstruction(detachIfShort(target), detachIfShort(text), spelling));
  }

  attribute(name: KnownName, value: string): void {
    this.tags.attribute(name, detachIfShort(value));
  }

  startTag(name: KnownName, empty: boolean, raw: string): void {
    if (this.rootName === '') {
      this.rootName = name.name;
      if (!this.started) this.begin();
    }
    const list = this.document.attributeLists?.get(name.name);
    if (list) this.startDeclaredTag(name, list, raw);
    else this.queue.events.push(this.tags.start(name, this.spell(raw)));
    if (empty) this.queue.events.push(this.tags.end(name, ''));
  }

  endTag(name: KnownName, raw: string | undefined): void {
    this.queue.events.push(this.tags.end(name, this.speller.unusual ? this.spell(raw ?? `</${name.name}>`) : raw));
  }

  /** Defaults can make a chunk of short tags into millions of attributes. Those beyond the room are made later. */
  private startDeclaredTag(name: KnownName, list: AttributeList, raw: string): void {
    const { queue, tags } = this;
    const given = tags.attributeCount;
    this.applyDeclarations(name);
    const tag = tags.start(name, this.spell(raw));
    const added = tag.attributes.length - given;
    // The elements below a tag that declares namespaces share its attributes.
    if (added > Math.max(queue.room, FEW_DEFAULTS) && tag.scope.owner !== tag.attributes) {
      const fork = tags.fork([tag, ...tag.attributes].map(({ prefix }) => prefix));
      for (const { name, value } of tag.attributes.slice(0, given))
        fork.attribute(lookUpName(name) as KnownName, value);
      queue.addLater(completedLater(fork, name, list, tag.raw));
    } else {
      queue.occupy(added);
      queue.events.push(tag);
    }
  }

  private applyDeclarations(name: KnownName): void {
    const { attributeLists, entities, doctype } = this.document;
    const added = this.tags.complete(attributeLists?.get(name.name));
    if (added < 0) return;
    entities.charge(added, () => this.tokenizer.tokenPlace());
    this.speller.dependOn(doctype);
  }

  entity(name: string, inAttribute: boolean): string {
    const { entities, doctype } = this.document;
    const where = (): Place => this.tokenizer.referencePlace(name);
    if (this.options.recover && !entities.knows(name)) {
      this.repairable('UNKNOWN_ENTITY', entities.unknown(name), where());
      return `&${name};`;
    }
    const { text, size, sound } = entities.resolve(name, inAttribute, where);
    entities.charge(size, where);
    this.tokenGrowth += size;
    if (this.tokenGrowth > this.limits.tokenLength) throw this.tooLong();
    if (sound) this.speller.dependOn(doctype);
    else this.speller.correct(name, text);
    if (text || inAttribute) return text ?? '';
    this.hasPlaceholders = true;
    return placeholderFor(text === '' ? '' : name);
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
  private addExpansion(text: string, raw: string): void {
    const { queue, document } = this;
    const { entities, doctype, attributeLists } = document;
    const where = (): Place => this.tokenizer.tokenPlace();
    const spelling = this.spell(raw);
    const run = { text: detachIfShort(text), source: typeof spelling === 'object' ? spelling.text : spelling };
    const tokensOf: Surroundings['tokensOf'] = (name) => entities.resolve(name, false, where).tokens;
    const beforeStart = (name: KnownName): void => this.applyDeclarations(name);
    const rehearsal = new Rehearsal(expand(run, { tags: this.tags, tokensOf, beforeStart }), queue.room);
    this.hasPlaceholders = false;
    // Attribute defaults in the expansion must not count for the next token.
    this.speller.spell('');
    if (rehearsal.weight === 0 && run.source !== undefined) {
      this.speller.carry(run.source);
      this.speller.dependOn(doctype);
    } else if (rehearsal.events) {
      queue.occupy(rehearsal.weight);
      for (const event of rehearsal.spelled(rehearsal.events, run.source, doctype)) queue.events.push(event);
    } else {
      const tags = this.tags.fork(rehearsal.prefixes);
      const complete = (name: KnownName): void => void tags.complete(attributeLists?.get(name.name));
      queue.addLater(rehearsal.spelled(expand(run, { tags, tokensOf, beforeStart: complete }), run.source, doctype));
    }
  }
}
