import { EndDocument, EndElement, StartElement, type XmlEvent } from '../model/events.js';
import type { Batch } from '../model/flow.js';
import type { Position } from './position.js';

/** Chooses the events for a branch that is switched on and off, so that what it gets is a document all the same. */
export class Valve {
  /** How many of the open tags the branch has had; -1 if not even the document's start. */
  private depth = -1;
  private hasRoot = false;

  /** Whether the branch has had all that is open here, so that it can take a batch as it is. */
  isInStep({ tags }: Position): boolean {
    return this.depth === tags.length && this.hasRoot;
  }

  /** After such a batch, which stayed inside the root. */
  follow({ tags }: Position): void {
    this.depth = tags.length;
  }

  /** What the branch gets of some events. `position` is where they start, and is moved past them. */
  select(events: Batch, position: Position, isOpen: boolean, selected: XmlEvent[]): void {
    const { tags } = position;
    for (const event of events) {
      const isStart = event instanceof StartElement;
      if (event instanceof EndElement || event instanceof EndDocument) {
        if (this.depth === tags.length) {
          selected.push(event);
          if (--this.depth < 0) this.hasRoot = false;
        }
      } else if (event.type === 'startDocument') {
        if (isOpen) {
          selected.push(event);
          this.depth = 0;
        }
      } else if (
        isOpen ? isStart || tags.length > 0 || this.depth === 0 : isStart && this.depth === 0 && !this.hasRoot
      ) {
        // Tags that it has missed are opened only now that there is something to put in them.
        for (; this.depth < tags.length; this.depth++) selected.push(tags[this.depth] ?? position.start);
        selected.push(event);
        if (isStart) this.depth++;
        this.hasRoot ||= this.depth > 0;
      }
      position.pass(event);
    }
  }

  /** What ends the branch's document here and now. `undefined` if it has had no root, so that nothing can. */
  closing({ tags }: Position): XmlEvent[] | undefined {
    if (this.depth < 0) return [];
    const ends = tags.slice(0, this.depth).map((tag) => new EndElement(tag, tag.namespace, undefined));
    return this.hasRoot ? [...ends.reverse(), new EndDocument()] : undefined;
  }
}
