import { StartElement, type XmlEvent } from '../../model/events.js';
import { sizes } from '../../support/sizes.js';

/** An event's share of memory, counted in objects. */
export function weightOf(event: XmlEvent): number {
  return event instanceof StartElement ? 1 + event.attributes.length : 1;
}

/** The events that wait to be taken. Those that the doctype adds in bulk are made only then, a batch at a time. */
export class EventQueue {
  /** The batch that is being filled. */
  events: XmlEvent[] = [];
  private readonly earlier: (XmlEvent[] | Iterator<XmlEvent>)[] = [];
  /** The weight of what the doctype has added since the queue was last empty. */
  private added = 0;

  /** How much more the doctype may add at once. */
  get room(): number {
    return 16 * sizes.batch - this.added;
  }

  occupy(weight: number): void {
    this.added += weight;
  }

  endBatch(): void {
    if (this.events.length === 0) return;
    this.earlier.push(this.events);
    this.events = [];
  }

  /** `events` must not fail. */
  addLater(events: Iterator<XmlEvent>): void {
    this.endBatch();
    this.earlier.push(events);
  }

  take(): XmlEvent[] | undefined {
    const { earlier, events } = this;
    while (earlier.length > 0) {
      const [first] = earlier;
      const batch = Array.isArray(first) ? first : nextBatch(first);
      if (batch === first || batch.length === 0) earlier.shift();
      if (batch.length > 0) return batch;
    }
    this.added = 0;
    if (events.length === 0) return undefined;
    this.events = [];
    return events;
  }
}

function nextBatch(events: Iterator<XmlEvent>): XmlEvent[] {
  const batch: XmlEvent[] = [];
  for (let weight = 0; weight < sizes.batch; ) {
    const { done, value } = events.next();
    if (done) break;
    batch.push(value);
    weight += weightOf(value);
  }
  return batch;
}
