import { Attribute, StartElement } from '../model/events.js';
import { keep, keepAttributes } from '../model/keep.js';
import type { Plan } from '../pattern/compile/plan.js';
import type { Hit } from '../pattern/match/hit.js';
import type { Ancestry } from '../tree/query.js';
import type { XNode } from '../xpath/nodes.js';
import type { Cursor } from './cursor.js';
import type { Operation } from './gate.js';
import { EndFinder, peekElement, tooFarAhead } from './lookahead.js';
import { END, type Session, type View } from './session.js';

/** What `get` would give, with the cursor left where it is. */
export function* peek(session: Session, view: View, plan: Plan | undefined): Operation<unknown> {
  const { cursor } = session;
  if (session.needsTidying) yield* session.tidy();
  if (view.depth > 0 && session.isOver(view)) return END;
  if (plan === undefined) {
    if (cursor.eof) return END;
    if (cursor.index === cursor.end) yield cursor.load();
    return cursor.isAtEndOf(view.depth) ? END : keep(cursor.at(cursor.index));
  }
  const user = `peek("${plan.source}")`;
  const scanner = cursor.searches.scannerFor(plan, view);
  const boundary = view.depth > 0 ? new EndFinder(cursor, cursor.index, cursor.depth - view.depth + 1) : undefined;
  const limit = cursor.index + cursor.lookahead;
  for (;;) {
    const until = Math.min(limit, cursor.end);
    const hit = scanner.next(cursor, session.searchStart, until);
    if (hit && !session.isAvailable(hit, plan, view)) {
      scanner.shift();
      continue;
    }
    const end = boundary?.seek(hit ? Math.min(until, hit.index + 1) : until);
    if (end !== undefined && !(hit?.part === 'value' && hit.index === end)) return END;
    if (!hit && until === cursor.end && cursor.isComplete) return END;
    if ((hit?.index ?? until) >= limit) throw tooFarAhead(cursor, user);
    const matches = hit && scanner.decide(cursor, hit);
    if (matches === undefined) yield cursor.load();
    else if (hit && matches) return yield* contentOf(cursor, hit, user);
  }
}

function* contentOf(cursor: Cursor, { part, value, node, index }: Hit, user: string): Operation<unknown> {
  if (part === 'value') return value;
  if (node.item instanceof Attribute) {
    keepAttributes([node.item]);
    return node.item;
  }
  if (part !== 'node' || !(node.item instanceof StartElement)) return keep(cursor.at(index));
  return yield peekElement(cursor, index, ancestryOf(node), user);
}

function ancestryOf(node: XNode): Ancestry | undefined {
  const tags: StartElement[] = [];
  for (let above = node.parent; above?.item instanceof StartElement; above = above.parent) tags.push(keep(above.item));
  return tags.reduceRight<Ancestry | undefined>((outer, tag) => ({ tag, outer }), undefined);
}
