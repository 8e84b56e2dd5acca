import { EndElement, type StartDocument, StartElement, type XmlEvent } from '../../model/events.js';
import { sizes } from '../../support/sizes.js';
import type { Plan } from '../compile/plan.js';
import { type EventWindow, Scanner } from './scanner.js';

/** How much is kept behind the cursor, for a pattern that is given late and depends on what has passed. */
const HISTORY_CHARACTERS = 1_000_000;

/** A place in a document, with the events around it. */
export interface Trail extends EventWindow {
  /** The next event to pass. */
  readonly index: number;
  /** The open elements. */
  readonly depth: number;
  /** The start events of the open nodes and their indexes, with the document's at 0. */
  readonly tags: readonly (StartDocument | StartElement)[];
  readonly starts: readonly number[];
}

export function sizeOf(event: XmlEvent): number {
  if (event instanceof EndElement) return 0;
  if (!(event instanceof StartElement)) return (event as { text?: string }).text?.length ?? 0;
  let size = 0;
  for (let i = 0; i < event.attributes.length; i++) size += event.attributes[i].value.length;
  return size;
}

/** The earliest event that is kept. It depends on the document alone, never on how its chunks were cut. */
export function historyStart({ events, base, index }: Trail, needed = 0): number {
  const earliest = Math.max(base, needed, index - sizes.keptEvents);
  let size = 0;
  for (let at = index - 1; at >= earliest; at--) {
    size += sizeOf(events[at - base]);
    if (size > HISTORY_CHARACTERS) return Math.min(at + 1, index - 1);
  }
  return earliest;
}

/** A scanner that knows as much of the way to this place as its patterns need. */
export function startScanner(plans: readonly Plan[], trail: Trail, anchorDepth: number, lookahead: number): Scanner {
  const { tags, starts, index } = trail;
  const scanner = new Scanner(plans, plans.some(({ usesAnchor }) => usesAnchor) ? anchorDepth : 0, lookahead);
  if (index === 0) return scanner;
  let from = index;
  let { depth } = trail;
  if (plans.some(({ needsHistory }) => needsHistory)) {
    const needed = plans.some(({ usesRoot }) => usesRoot) ? 0 : starts[anchorDepth];
    const earliest = historyStart(trail, needed);
    for (; depth >= 0 && starts[depth] >= earliest; depth--) from = starts[depth];
    if (depth >= 0) from = firstChildFrom(trail, earliest, from);
  }
  for (let at = 0; at <= depth; at++) scanner.resume(tags[at], starts[at], at < depth ? starts[at + 1] : from);
  return scanner;
}

/** Walks back over whole siblings from `from`, but not before `earliest`. */
function firstChildFrom({ events, base }: Trail, earliest: number, from: number): number {
  let first = from;
  let depth = 0;
  for (let at = from - 1; at >= earliest; at--) {
    const event = events[at - base];
    if (event instanceof EndElement) depth++;
    else if (event instanceof StartElement) depth--;
    if (depth === 0) first = at;
  }
  return first;
}
