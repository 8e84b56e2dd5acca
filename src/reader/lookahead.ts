import { EndElement, pathOf, StartElement } from '../model/events.js';
import { limitExceeded } from '../model/options.js';
import type { Element } from '../tree/element.js';
import type { Ancestry } from '../tree/query.js';
import type { Cursor } from './cursor.js';
import { type Built, buildElement } from './whole-element.js';

/** Looks for the end tag of an element, over as many loads as it takes. */
export class EndFinder {
  /** The end tag's index, once it is found. */
  found: number | undefined = undefined;

  /** `depth` is how many elements are open at `index`, counting from the one whose end is wanted. */
  constructor(
    private readonly cursor: Cursor,
    private index: number,
    private depth: number,
  ) {}

  seek(until: number): number | undefined {
    for (; this.found === undefined && this.index < until; this.index++) {
      const event = this.cursor.at(this.index);
      if (event instanceof StartElement) this.depth++;
      else if (event instanceof EndElement && --this.depth === 0) this.found = this.index;
    }
    return this.found;
  }
}

export function tooFarAhead(cursor: Cursor, user: string, tag = cursor.tags[cursor.depth]): Error {
  const path = pathOf(cursor.tags.slice(1, cursor.depth + 1) as StartElement[]);
  const isTag = tag instanceof StartElement;
  const what = `${user} looks too far ahead while it waits on ${isTag ? `<${tag.name}>` : 'the document'}`;
  return limitExceeded(
    what,
    'lookahead',
    cursor.lookahead,
    isTag ? { line: tag.line, column: tag.column, path } : { path },
  );
}

/** The element that starts at an index, without moving the cursor. */
export async function peekElement(
  cursor: Cursor,
  start: number,
  ancestry: Ancestry | undefined,
  user: string,
): Promise<Element> {
  const tag = cursor.at(start) as StartElement;
  const finder = new EndFinder(cursor, start + 1, 1);
  const limit = cursor.index + cursor.lookahead;
  while (finder.seek(Math.min(limit, cursor.end)) === undefined) {
    if (cursor.end >= limit) throw tooFarAhead(cursor, user, tag);
    await cursor.load();
  }
  const { element } = buildElement(cursor.events, start - cursor.base, true) as Built;
  element.origin = { options: cursor.options, ancestry };
  return element;
}
