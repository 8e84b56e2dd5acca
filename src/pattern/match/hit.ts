import type { Place } from '../../model/errors.js';
import type { Scalar } from '../../model/options.js';
import type { XNode } from '../../xpath/nodes.js';
import type { Part } from '../compile/placement.js';
import type { Condition } from './eventual.js';

const VALUE_RANK = 1e9;
const END_RANK = 2e9;

/** A match at one event, if its condition holds. */
export class Hit {
  /** Orders the hits of one event: the node, its attributes, values, and then the end of the node. */
  readonly rank: number;
  /** How many events were read beyond it until its condition was known. */
  held = 0;

  constructor(
    /** The event's place in the document. */
    readonly index: number,
    /** Which of the scanner's plans matched. */
    readonly plan: number,
    readonly part: Part | 'value',
    /** The matched node, or the value's context. */
    readonly node: XNode,
    readonly condition: Condition,
    readonly value: Scalar | undefined = undefined,
  ) {
    if (part === 'value') this.rank = VALUE_RANK;
    else if (part === 'end') this.rank = END_RANK;
    else this.rank = node.item.type === 'attribute' ? VALUE_RANK + node.index : 0;
  }
}

export function hitOrder(a: Hit, b: Hit): number {
  return (
    a.rank - b.rank ||
    a.node.depth - b.node.depth ||
    a.plan - b.plan ||
    Number(b.part === 'node') - Number(a.part === 'node')
  );
}

/** The element that is the node, or holds it. */
export function placeOfNode(node: XNode): Place & { path: string; line: number; column: number } {
  let path = '';
  let line = 0;
  let column = 0;
  for (let each: XNode | undefined = node; each; each = each.parent) {
    const { item } = each;
    if (item.type !== 'startElement') continue;
    if (path === '') ({ line, column } = item);
    path = `/${item.name}${path}`;
  }
  return { path: path || '/', line, column };
}
