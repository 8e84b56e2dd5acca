import { EndElement, StartDocument, StartElement, type XmlEvent } from '../model/events.js';
import type { Batch } from '../model/flow.js';
import { keepTag } from '../model/keep.js';
import { historyStart, sizeOf, type Trail } from '../pattern/match/resume.js';
import { sizes } from '../support/sizes.js';
import type { Ancestry } from '../tree/query.js';

const LONG_TOKEN = 100_000;

/** The events in memory (a little history, then all that was looked ahead at) and one place among them. */
export class EventBuffer implements Trail {
  events: XmlEvent[] = [];
  base = 0;
  index = 0;
  depth = 0;
  readonly tags: (StartDocument | StartElement)[] = [new StartDocument()];
  readonly starts: number[] = [0];
  /** How many events are kept behind the cursor. */
  history = sizes.keptEvents;
  /** The document's end has been passed. */
  eof = false;
  /** `events` is not ours to change. */
  private isBorrowed = true;
  private appended = 0;
  private heldLongToken = false;
  private readonly ancestries: (Ancestry | undefined)[] = [];

  /** The index after the last event in memory. */
  get end(): number {
    return this.base + this.events.length;
  }

  /** The document's end is in memory. */
  get isComplete(): boolean {
    return this.events.at(-1)?.type === 'endDocument';
  }

  /** The open elements, with one whose end tag was just passed. */
  get visibleDepth(): number {
    return this.index > 0 && this.at(this.index - 1) instanceof EndElement ? this.depth + 1 : this.depth;
  }

  at(index: number): XmlEvent {
    return this.events[index - this.base];
  }

  /** Whether the element that started at this index and depth is still open. */
  isOpen(depth: number, start: number): boolean {
    return depth <= this.depth && this.starts[depth] === start;
  }

  /** Whether the next event is the end tag of the element at this depth. */
  isAtEndOf(depth: number): boolean {
    return this.depth === depth && this.index < this.end && this.at(this.index) instanceof EndElement;
  }

  /** Takes a batch in place of all that is in memory, with no copy. */
  replace(batch: Batch): void {
    this.base = this.end;
    this.events = batch as XmlEvent[];
    this.isBorrowed = true;
  }

  /** These events, as a batch. */
  slice(from: number, to: number): Batch {
    const { events, base } = this;
    return this.isBorrowed && to - from === events.length ? events : events.slice(from - base, to - base);
  }

  append(batch: Batch): void {
    // Measuring the history takes time, so it is done now and then, and after a token that spanned many chunks.
    const measures = this.heldLongToken || ++this.appended % 32 === 0;
    this.heldLongToken = sizeOf(batch[0]) > LONG_TOKEN;
    let from = this.base;
    if (measures && this.index > 0) from = historyStart(this);
    // What stays has to be copied, which is worth it only if about as much can go.
    else if (3 * (this.index - this.history - from) > this.events.length) from = this.index - this.history;
    if (from > this.base || this.isBorrowed) {
      this.isBorrowed = false;
      this.events = this.events.slice(from - this.base).concat(batch);
      this.base = from;
    } else for (let i = 0; i < batch.length; i++) this.events.push(batch[i]);
  }

  /** Passes one event. */
  move(): XmlEvent {
    const event = this.events[this.index - this.base];
    if (event instanceof StartElement) {
      this.tags[++this.depth] = event;
      this.starts[this.depth] = this.index;
    } else if (event instanceof EndElement) this.depth--;
    else if (this.depth === 0) {
      if (event.type === 'startDocument') this.tags[0] = event;
      this.eof = event.type === 'endDocument';
    }
    this.index++;
    return event;
  }

  /** The open tags down to a depth, as elements that are cut out below them keep them. */
  ancestry(depth: number): Ancestry | undefined {
    const { ancestries, tags } = this;
    let valid = depth;
    while (valid > 0 && ancestries[valid]?.tag !== tags[valid]) valid--;
    for (let at = valid + 1; at <= depth; at++) {
      const tag = tags[at] as StartElement;
      keepTag(tag);
      ancestries[at] = { tag, outer: ancestries[at - 1] };
      ancestries[at + 1] = undefined;
    }
    return ancestries[depth];
  }
}
