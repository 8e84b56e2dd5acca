import { EndElement, type EventSink, StartElement, type XmlEvent } from '../model/events.js';

/** What the actions at one event want done to it. */
export class Edit {
  /** The start tag as changed so far. */
  tag: StartElement | undefined = undefined;
  /** Takes the place of the event, and of an element's content and end too. */
  replacement: readonly XmlEvent[] | undefined = undefined;
  unwrapped = false;
  /** For after the document's start, since nothing can come before that. */
  readonly following: XmlEvent[] = [];
}

/** Applies edits, and remembers what they mean for the end tags to come. */
export class Editor {
  /** The depth of the element that is being left out. */
  private mutedAt = 0;
  /** The open elements whose end tag changes: to that of `tag`, or to nothing. */
  private readonly changedEnds: { depth: number; tag: StartElement | undefined }[] = [];

  get muted(): boolean {
    return this.mutedAt > 0;
  }

  /** The depth of the innermost end tag that `apply` has to see. */
  get watchedDepth(): number {
    return this.mutedAt || (this.changedEnds.at(-1)?.depth ?? 0);
  }

  /** What becomes of an event. `depth` counts a tag's own element; a replacement goes straight to the sink. */
  apply(event: XmlEvent, edit: Edit | undefined, depth: number, sink: EventSink | undefined): XmlEvent | undefined {
    if (this.mutedAt > 0) {
      if (depth === this.mutedAt && event instanceof EndElement) this.mutedAt = 0;
      return undefined;
    }
    if (event instanceof EndElement) return this.changedEnds.at(-1)?.depth === depth ? this.changedEnd(event) : event;
    if (edit === undefined) return event;
    const replacement = edit.following.length > 0 ? [event, ...edit.following] : edit.replacement;
    if (replacement) {
      for (const each of replacement) sink?.add(each);
      if (event instanceof StartElement) this.mutedAt = depth;
      return undefined;
    }
    if (!(event instanceof StartElement)) return event;
    const tag = edit.unwrapped ? undefined : (edit.tag ?? event);
    if (tag?.name !== event.name) this.changedEnds.push({ depth, tag });
    return tag;
  }

  private changedEnd({ raw }: EndElement): EndElement | undefined {
    const tag = this.changedEnds.pop()?.tag;
    return tag && new EndElement(tag, tag.namespace, raw === '' ? raw : `</${tag.name}>`);
  }
}
