import { XmlError } from '../model/errors.js';
import { type EndElement, StartElement, Text, type XmlEvent } from '../model/events.js';
import { type Attributes, createTag } from '../model/tags.js';
import { type Content, type ContentSink, emitContent, isAttributes } from './content.js';
import { type Child, Element } from './element.js';

export function adopt(child: Element, parent: Element | undefined): void {
  (child as { parent: Element | undefined }).parent = parent;
}

/** Builds an element from the events that follow its start tag. */
export class TreeBuilder implements ContentSink {
  readonly root: Element;
  open: Element;

  /** `destination` is the element that the result's children are meant for, which must not end up inside them. */
  constructor(
    tag: StartElement,
    private readonly destination?: Element,
  ) {
    this.root = new Element(tag, undefined);
    this.open = this.root;
  }

  add(event: XmlEvent): void {
    const { open } = this;
    if (event instanceof Text) (open.children as Child[]).push(event);
    else if (event instanceof StartElement) {
      this.open = new Element(event, open);
      (open.children as Child[]).push(this.open);
    } else if (event.type === 'endElement') {
      if (open === this.root || (event.name !== open.tag.name && event.name !== '')) {
        throw new XmlError('INVALID_OUTPUT', `The end tag </${event.name}> matches no start tag in <${open.name}>`);
      }
      this.close(event.name === '' ? undefined : event);
    } else if (event.type === 'comment' || event.type === 'processingInstruction')
      (open.children as Child[]).push(event);
    else throw new XmlError('INVALID_OUTPUT', `A ${event.type} event cannot be put inside an element`);
  }

  addElement(element: Element): void {
    let top = this.destination;
    while (top?.parent) top = top.parent;
    const child = element.parent || element === top ? element.clone() : element;
    adopt(child, this.open);
    (this.open.children as Child[]).push(child);
  }

  close(endTag: EndElement | undefined): void {
    this.open.endTag = endTag;
    this.open = this.open.parent ?? this.root;
  }

  finish(endTag?: EndElement): Element {
    if (this.open !== this.root)
      throw new XmlError('INCOMPLETE_OUTPUT', `The end tag of <${this.open.name}> is missing`);
    this.root.endTag = endTag;
    return this.root;
  }
}

/** Builds an element. Unless it declares its own, it takes the namespaces of the place where it is put. */
export function el(name: string, attributes?: Attributes | Content, ...children: Content[]): Element {
  const hasAttributes = isAttributes(attributes);
  const builder = new TreeBuilder(createTag(name, hasAttributes ? attributes : undefined));
  emitContent(hasAttributes ? children : [attributes, ...children], builder);
  return builder.finish();
}
