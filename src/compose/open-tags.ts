import { endBefore, Kind, type Span } from '../model/batch.js';
import type { StartDocument, StartElement } from '../model/events.js';

/** A place in a document: its start, and the tags that are open there. */
export class OpenTags {
  start: StartDocument | undefined = undefined;
  tags: StartElement[] = [];

  pass({ store, from, to }: Omit<Span, 'switches'>): void {
    const { kinds } = store;
    const opened: number[] = [];
    for (let at = from; at < to; at++) {
      const kind = kinds[at];
      if (kind === Kind.start) {
        const end = endBefore(store, at, to);
        if (end === at) opened.push(at);
        at = end;
      } else if (kind === Kind.end) (opened.length > 0 ? opened : this.tags).pop();
      else if (kind === Kind.startDocument) this.start = store.at(at) as StartDocument;
    }
    for (const at of opened) this.tags.push(store.at(at) as StartElement);
  }

  copy(): OpenTags {
    return Object.assign(new OpenTags(), { start: this.start, tags: [...this.tags] });
  }
}
