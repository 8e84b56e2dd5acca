import { EndElement, type Leaf, StartElement, type XmlEvent } from '../model/events.js';
import { keepLeaf, keepTag } from '../model/keep.js';
import { type Child, Element, NO_CHILDREN } from '../tree/element.js';

/** An element that was built, and where its end tag is. */
export interface Built {
  readonly element: Element;
  readonly end: number;
}

/**
 * Builds the element that starts at an index, if all of it is there. Without `keeps` its strings may hold the input,
 * so it must not reach a program. Children wait on one stack, so that each list is made once, at its exact size.
 */
export function buildElement(events: readonly XmlEvent[], start: number, keeps: boolean): Built | undefined {
  const waiting: Child[] = [];
  const firstChild: number[] = [];
  let size = 0;
  let depth = 0;
  let open: Element | undefined;
  for (let at = start; at < events.length; at++) {
    const event = events[at];
    if (event instanceof StartElement) {
      if (keeps) keepTag(event);
      open = new Element(event, open, NO_CHILDREN);
      waiting[size++] = open;
      firstChild[depth++] = size;
    } else if (event instanceof EndElement) {
      const element = open as Element;
      const first = firstChild[--depth];
      element.complete(size === first + 1 ? [waiting[first]] : waiting.slice(first, size), event);
      if (depth === 0) return { element, end: at };
      size = first;
      open = element.parent;
    } else {
      if (keeps) keepLeaf(event as Leaf);
      waiting[size++] = event as Leaf;
    }
  }
  return undefined;
}
