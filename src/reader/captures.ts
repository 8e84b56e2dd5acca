import { type EventSink, type StartElement, Text, type XmlEvent } from '../model/events.js';
import { keep } from '../model/keep.js';
import { detach } from '../support/strings.js';
import { TreeBuilder } from '../tree/builder.js';

/** Builds a tree for a program to keep. */
export class ElementCapture extends TreeBuilder {
  constructor(tag: StartElement) {
    super(keep(tag));
  }

  override add(event: XmlEvent): void {
    super.add(keep(event));
  }
}

export class TextCapture implements EventSink {
  private readonly parts: string[] = [];
  private recent = '';

  add(event: XmlEvent): void {
    if (!(event instanceof Text)) return;
    this.recent += event.text;
    // Until it is copied, each piece keeps a whole chunk alive.
    if (this.recent.length > 4096) this.flush();
  }

  finish(): string {
    this.flush();
    return this.parts.join('');
  }

  private flush(): void {
    this.parts.push(detach(this.recent));
    this.recent = '';
  }
}
