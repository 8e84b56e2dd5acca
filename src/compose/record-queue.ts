import { type Attribute, type EventSink, StartElement, type XmlEvent } from '../model/events.js';
import type { Batch, Outlet } from '../model/flow.js';
import { Scope } from '../model/scope.js';
import { outerScope } from '../model/tags.js';
import type { Outbox } from '../output/outbox.js';
import { incompleteDocument } from '../reader/cursor.js';
import { handled } from '../support/promises.js';

/** With this many events behind a record that is not done, reading waits. */
const MOST_BEHIND = 20_000;

/** A record's start tag as it was read, and as it stands alone with the namespaces that it inherited. */
export interface RecordTags {
  readonly original: StartElement;
  readonly alone: StartElement;
  readonly surroundings: readonly Attribute[];
}

interface Slot {
  readonly output: XmlEvent[];
  /** What stands between this record and the next. */
  readonly behind: XmlEvent[];
  /** Resolves when it has left the queue. */
  gone: Promise<void> | undefined;
}

/** Puts the output of records that are worked on at once back in document order. */
export class RecordQueue implements EventSink {
  private readonly slots: Slot[] = [];

  constructor(
    private readonly outbox: Outbox,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** For what is outside the records. */
  add(event: XmlEvent): void {
    const { slots } = this;
    if (slots.length === 0) this.outbox.add(event);
    else slots[slots.length - 1].behind.push(event);
  }

  start(tags: RecordTags, work: (output: Outlet) => Promise<unknown>): Promise<unknown> {
    const { slots, outbox } = this;
    const before = slots.at(-1)?.gone;
    const slot: Slot = { output: [], behind: [], gone: undefined };
    slots.push(slot);
    let depth = 0;
    let isComplete = true;
    const write = async (batch: Batch): Promise<void> => {
      for (const event of batch) {
        isComplete = event.type === 'endDocument';
        if (event instanceof StartElement) slot.output.push(depth++ === 0 ? backInPlace(event, tags) : event);
        else if (!isComplete && event.type !== 'startDocument') slot.output.push(event);
        if (event.type === 'endElement') depth--;
      }
      if (slots[0] === slot) await this.release(slot.output);
    };
    const working = work({
      write,
      get closed() {
        return outbox.isUnwanted;
      },
    });
    slot.gone = handled(
      Promise.all([working, before]).then(() => {
        if (!isComplete && !outbox.isUnwanted) throw incompleteDocument();
        slots.shift();
        return this.release(slot.output.concat(slot.behind));
      }),
    );
    slot.gone.catch(this.onFailure);
    return working;
  }

  /** Waits until no more than this many records are in the queue. */
  async shrinkTo(size: number): Promise<void> {
    while (this.slots.length > size) await this.slots[0].gone;
  }

  async relieve(): Promise<void> {
    if (this.slots.reduce((sum, { behind }) => sum + behind.length, 0) > MOST_BEHIND) await this.shrinkTo(0);
  }

  private release(events: XmlEvent[]): Promise<void> | undefined {
    for (const event of events.splice(0)) this.outbox.add(event);
    return this.outbox.relieve();
  }
}

/** Takes off the declarations that the record needed only to stand alone. */
function backInPlace(tag: StartElement, { original, alone, surroundings }: RecordTags): StartElement {
  if (tag === alone) return original;
  const attributes = tag.attributes.filter(
    (each) => !surroundings.some(({ name, value }) => name === each.name && value === each.value),
  );
  if (attributes.length === tag.attributes.length) return tag;
  const scope = new Scope(attributes, outerScope(original));
  return new StartElement(tag, tag.namespace, attributes, scope, tag.line, tag.column, undefined);
}
