import { eventsIn, Kind } from '../model/batch.js';
import type { XmlError } from '../model/errors.js';
import { type EndElement, StartElement } from '../model/events.js';
import { limitExceeded } from '../model/options.js';
import { after } from '../switches/settings.js';
import type { Element } from '../tree/element.js';
import { ElementCapture } from './captures.js';
import type { Cursor } from './cursor.js';

/** What packed events may take, with the default limit or a lower one, and for each event that a higher one allows. */
const MOST_BYTES = 2e9;
const BYTES_PER_EVENT = 1000;

export function tooFarAhead({ tags, depth, path, lookahead }: Cursor, user: string): XmlError {
  const tag = tags[depth];
  const isTag = tag instanceof StartElement;
  const what = `${user} looks too far ahead while it waits on ${isTag ? `<${tag.name}>` : 'the document'}`;
  return limitExceeded(what, 'lookahead', lookahead, isTag ? { line: tag.line, column: tag.column, path } : { path });
}

/** Few events can be too many, if they are large. */
export function checkRoom(cursor: Cursor): void {
  if (cursor.window.packedBytes <= Math.max(MOST_BYTES, BYTES_PER_EVENT * cursor.lookahead)) return;
  throw tooFarAhead(cursor, 'A pattern, peek or ctx.element()');
}

/** The index of the open element's end tag, after as many loads as it takes. */
async function findEndTag(cursor: Cursor, user: string): Promise<number> {
  const { window } = cursor;
  const limit = cursor.index + cursor.lookahead;
  let depth = 1;
  for (let index = cursor.index; index < limit; index++) {
    if (index === window.end) await cursor.supply.load();
    const kind = window.kindAt(index);
    if (kind === Kind.start) depth++;
    else if (kind === Kind.end && --depth === 0) return index;
  }
  throw tooFarAhead(cursor, user);
}

/** The element whose start tag was just passed, as it stands in the input. The cursor stays. */
export async function peekOpenElement(cursor: Cursor, user: string): Promise<Element> {
  const end = await findEndTag(cursor, user);
  const { window, depth, index } = cursor;
  let { settings } = cursor;
  const capture = new ElementCapture(cursor.stamped(cursor.tags[depth], settings) as StartElement);
  for (const span of window.slice(index, end)) {
    if (span.switches.length > 0) settings = after(settings, span.switches);
    for (const event of eventsIn([span])) capture.add(cursor.stamped(event, settings));
  }
  const element = capture.finish(window.at(end) as EndElement);
  element.origin = { options: cursor.options, ancestry: cursor.ancestry(depth - 1) };
  return element;
}
