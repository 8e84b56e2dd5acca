// Passes a document's events one by one: first by the rules, and then to whoever wants what they have left.
import { Edit } from './edit.js';
import { endTagOf } from './events.js';
import { Rules } from './rules.js';

export class Cursor {
  /** The next event to pass. */
  index = 0;
  /** By event: what the edits have left of it. */
  outcomes = [];
  /** After a read has given a start tag, an attribute or a value, further attributes and values of that event can follow. */
  lingersAt = -1;
  givenAttributes = new Set();
  /** Work that a read leaves to the next one, so that the routine can still put content inside an element. */
  postponed = [];
  /** The switches that new content stands under: those of the last event that passed outside a capture, or was put. */
  switches = {};
  rules = new Rules(this);
  edits = [];
  #afterStart = [];
  #onPassed;

  /** Only a filter has an `output`. `runBeside` runs a stage that is an action. */
  constructor(document, { output, runBeside, onPassed }) {
    this.document = document;
    this.output = output;
    this.sink = output;
    this.runBeside = runBeside;
    this.#onPassed = onPassed;
  }

  /** The start of the innermost element whose end tag has not passed; else 0. */
  get open() {
    const { events, partners, parents } = this.document;
    return (events[this.index]?.type === 'endElement' ? partners : parents)[this.index] ?? 0;
  }

  /** Passes one event and returns what is left of it. Unless it is taken, that goes to the sink. */
  async pass({ take = false } = {}) {
    for (const event of this.#afterStart.splice(0)) this.sink.push(event);
    this.putDue();
    const at = this.index++;
    const event = this.document.events[at];
    if (this.sink === this.output) this.switches = event.switches;
    const edit = new Edit(event);
    await this.rules.fire(at, edit);
    this.#onPassed?.(event);
    if (this.#isLeftOut(at)) return undefined;
    this.edits[at] = edit;
    for (const each of edit.replacement ?? []) this.sink.push(each);
    const outcome = event.type === 'endElement' ? this.#endTag(at) : edit.outcome;
    this.outcomes[at] = outcome;
    if (outcome && !take) this.sink?.push(outcome);
    return outcome;
  }

  /** What was prepended follows the start tag, and what was appended comes before the end tag. */
  putDue() {
    const { events, partners } = this.document;
    const ending = events[this.index]?.type === 'endElement' ? this.edits[partners[this.index]] : undefined;
    const starting = this.edits[this.index - 1];
    const switches = this.sink === this.output ? this.switches : events[this.index - 1].switches;
    const put = (due) => {
      for (const event of due.splice(0)) this.sink.push({ ...event, switches });
    };
    if (starting && !starting.replacement) put(starting.first);
    if (ending && !ending.replacement) put(ending.last);
  }

  async passUntil(at) {
    while (this.index < at) await this.pass();
  }

  /** Passes events up to here, and returns what is left of them in place of sending it on. */
  async captureUntil(at, isAtEndTag = false) {
    const captured = [];
    this.sink = captured;
    await this.passUntil(at);
    if (isAtEndTag) this.putDue();
    this.sink = this.output;
    return captured;
  }

  async catchUp() {
    for (const work of this.postponed.splice(0)) await work();
  }

  async drain() {
    await this.catchUp();
    await this.passUntil(this.document.events.length);
  }

  /** For `ctx.put`. Nothing can stand before the document's start, so there the content follows it. */
  putBefore(at, events) {
    if (this.#isLeftOut(at)) return;
    for (const event of events) (at === 0 ? this.#afterStart : this.sink).push(event);
  }

  /** Rules still fire inside a dropped or replaced element, but their edits have no effect. */
  #isLeftOut(at) {
    const { edits, document } = this;
    const isInside = (start) => at !== start && at !== document.partners[start];
    return document
      .elementsAt(at)
      .some((start) => edits[start]?.replacement || (edits[start]?.isEmptied && isInside(start)));
  }

  #endTag(at) {
    const { events, partners } = this.document;
    const tag = this.outcomes[partners[at]];
    if (tag === events[partners[at]]) return events[at];
    return tag && { ...endTagOf(tag), switches: events[at].switches };
  }
}
