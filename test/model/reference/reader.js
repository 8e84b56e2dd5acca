// The reader of docs/api.md. Each read looks through the list of all matches for the first that has not passed.
import { DOCUMENT } from './document.js';
import { Element } from './element.js';
import { eventsOf, failure, isBlank } from './events.js';
import { matchesOf } from './patterns.js';

export class Reader {
  #cursor;
  #document;
  /** The element that this reader is confined to, or the document. */
  #own;
  /** The first event that this reader cannot pass. */
  #end;
  /** `text` or `element` has consumed the reader's own element. */
  #isUsedUp = false;
  #hasMetEnd = false;
  /** By pattern. A value leaves its list once it is given, since the cursor need not move for it. */
  #matches = new Map();
  #removers = [];

  constructor(cursor, own = DOCUMENT) {
    this.#cursor = cursor;
    this.#document = cursor.document;
    this.#own = own;
    this.#end = own === DOCUMENT ? cursor.document.events.length : cursor.document.partners[own.at];
  }

  get path() {
    return this.#document.pathAt(Math.max(0, this.#cursor.index - 1));
  }

  get depth() {
    return this.#document.elementsAt(Math.max(0, this.#cursor.index - 1)).length;
  }

  get eof() {
    return this.#hasMetEnd || this.#isUsedUp || this.#cursor.index === this.#document.events.length;
  }

  async get(pattern) {
    return this.#orThrow(await this.find(pattern));
  }

  find(pattern) {
    return this.#next(pattern, (match) => this.#take(match));
  }

  async skip(pattern) {
    this.#orThrow(await this.#next(pattern, (match) => this.#skip(match)));
  }

  /** No rule fires, so this is the input as it came. It is not used among edits. */
  async peek(pattern) {
    await this.#cursor.catchUp();
    const match = this.#firstMatch(pattern);
    if (match === undefined) return this.#orThrow(undefined);
    const { at, part, node, value } = match;
    if (part === 'value') return value;
    if (this.#isWholeElement(match)) return new Element(this.#document.eventsAt(at), this.#document, at);
    return node.attribute ?? this.#document.events[at];
  }

  /** Before the root, the document's start and the doctype are passed over too. */
  async accept(pattern) {
    await this.#cursor.catchUp();
    const isPassedOver = (event) => isBlank(event) || /comment|Instruction|startDocument|doctype/.test(event.type);
    const next = this.#document.events.findIndex((event, at) => at >= this.#cursor.index && !isPassedOver(event));
    return this.#firstMatch(pattern)?.at === next ? this.find(pattern) : undefined;
  }

  async text() {
    return (await this.element()).text;
  }

  /** The start tag is as the edits left it. In a filter, the end tag goes out if the start tag did. */
  async element() {
    const cursor = this.#cursor;
    await cursor.catchUp();
    if (this.#isUsedUp) this.#orThrow(undefined);
    if (cursor.open === 0) await this.get('/start::*');
    const start = cursor.open;
    const end = this.#document.partners[start];
    // The end tag of the reader's own element is left for the loop.
    this.#isUsedUp = start === this.#own.at;
    const content = await cursor.captureUntil(this.#isUsedUp ? end : end + 1, this.#isUsedUp);
    const tag = cursor.outcomes[start] ?? this.#document.events[start];
    const endTag = cursor.outcomes[end] ? content.pop() : { ...this.#document.events[end], name: tag.name };
    if (!this.#isUsedUp)
      cursor.postponed.push(
        () => cursor.output?.open.at(-1) === tag && cursor.output.push({ ...endTag, switches: cursor.switches }),
      );
    return new Element([tag, ...content, endTag], this.#document, start);
  }

  async *each(pattern) {
    for (let match = await this.find(pattern); match !== undefined; match = await this.find(pattern)) yield match;
  }

  async *records(pattern, shape) {
    let position = 0;
    for await (const element of this.each(pattern)) yield element.recordInLoop(shape, ++position);
  }

  async *objects(pattern) {
    for await (const element of this.each(pattern)) yield element.toObject();
  }

  async *textChunks() {
    yield await this.text();
  }

  /** What the body leaves is skipped by the next read, and until then the element's rules stay. */
  async *within(pattern) {
    const cursor = this.#cursor;
    for (;;) {
      const tag = await this.#next(pattern, () => this.#passTag({ take: false }));
      if (tag === undefined) return;
      const inner = Object.assign(new Reader(cursor, { at: cursor.index - 1 }), { tag });
      try {
        yield inner;
      } finally {
        cursor.postponed.push(async () => {
          await cursor.passUntil(inner.#end + 1);
          for (const remove of inner.#removers) remove();
        });
      }
    }
  }

  on(pairs) {
    this.#removers.push(this.#isUsedUp ? () => {} : this.#cursor.rules.add(pairs, this.#own));
    return this.#removers.at(-1);
  }

  put(...content) {
    const cursor = this.#cursor;
    for (const event of eventsOf(content, undefined)) {
      if (event.type !== 'endElement') cursor.switches = event.switches ?? cursor.switches;
      cursor.output.push({ ...event, switches: cursor.switches }, event);
    }
  }

  /** Tries each match until `consume` gives something; it gives nothing for one that the edits have left out. */
  async #next(pattern, consume) {
    const cursor = this.#cursor;
    await cursor.catchUp();
    for (let match = this.#firstMatch(pattern); match; match = this.#firstMatch(pattern)) {
      await cursor.passUntil(match.at);
      if (match.at === this.#end && !this.#isUsedUp) cursor.putDue();
      const isPart = match.part === 'value' || match.part === 'attribute';
      const result = await (isPart ? this.#partOfEvent(match, pattern) : consume(match));
      if (result !== undefined) return result;
    }
    await cursor.passUntil(this.#end);
    if (!this.#isUsedUp) cursor.putDue();
    this.#hasMetEnd = true;
    return undefined;
  }

  #firstMatch(pattern = 'node()') {
    if (this.#isUsedUp) return undefined;
    if (!this.#matches.has(pattern)) this.#matches.set(pattern, matchesOf(this.#document, pattern, { own: this.#own }));
    return this.#matches.get(pattern).find((match) => this.#isAvailable(match));
  }

  #isAvailable({ at, part, node, isSingle }) {
    const { index, lingersAt, givenAttributes } = this.#cursor;
    const hasNotPassed = at >= index || (at === index - 1 && at === lingersAt);
    if (part === 'value') return at <= this.#end && (isSingle || (hasNotPassed && node.at >= this.#own.at));
    if (part === 'attribute') return at < this.#end && hasNotPassed && !givenAttributes.has(node.attribute);
    return at < this.#end && at >= index;
  }

  #isWholeElement({ at, part }) {
    return part === 'node' && this.#document.events[at].type === 'startElement';
  }

  async #take(match) {
    const event = await this.#passTag({ take: true });
    if (!event || !this.#isWholeElement(match)) return event;
    const rest = await this.#cursor.captureUntil(this.#document.partners[match.at] + 1);
    return new Element([event, ...rest], this.#document, match.at);
  }

  async #skip(match) {
    const event = await this.#passTag({ take: false });
    if (event && this.#isWholeElement(match)) await this.#cursor.passUntil(this.#document.partners[match.at] + 1);
    return event;
  }

  async #passTag(options) {
    const cursor = this.#cursor;
    const event = await cursor.pass(options);
    if (event?.type === 'startElement') cursor.lingersAt = cursor.index - 1;
    return event;
  }

  /** The event that brings an attribute or a value passes on. The attribute comes as the edits left it. */
  async #partOfEvent(match, pattern) {
    const cursor = this.#cursor;
    const { at, node, part, value } = match;
    await cursor.passUntil(Math.min(at + 1, this.#end));
    cursor.lingersAt = cursor.index - 1;
    if (part === 'value') {
      const others = this.#matches.get(pattern).filter((each) => each !== match && each.at >= at);
      this.#matches.set(pattern, others);
      return value;
    }
    cursor.givenAttributes.add(node.attribute);
    return cursor.edits[at]?.attributeOutcome(node.attribute);
  }

  #orThrow(result) {
    if (result === undefined) throw failure(this.#own === DOCUMENT ? 'END_OF_DOCUMENT' : 'END_OF_ELEMENT');
    return result;
  }
}
