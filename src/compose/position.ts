import { EndElement, type StartDocument, StartElement, type XmlEvent } from '../model/events.js';

/** A place in a document: its start, and the tags that are open there. */
export class Position {
  start: StartDocument | undefined = undefined;
  tags: StartElement[] = [];

  pass(event: XmlEvent): void {
    if (event instanceof StartElement) this.tags.push(event);
    else if (event instanceof EndElement) this.tags.pop();
    else if (this.tags.length === 0 && event.type === 'startDocument') this.start = event;
  }

  copy(): Position {
    return Object.assign(new Position(), { start: this.start, tags: [...this.tags] });
  }
}
