// Evaluates expressions on nodes that are in memory.
import type { Scalar } from '../model/options.js';
import {
  type Compare,
  type Expr,
  isNodes,
  isPositional,
  type Nodes,
  type Reduce,
  type Step,
  type Value,
} from './ast.js';
import { along, isReverse } from './axes.js';
import { selectDirectly, textOfItem } from './direct.js';
import { documentOrder, type Item, nameOf, XNode } from './nodes.js';
import { COMPARISONS, MIRRORED, toNumber } from './values.js';

export function evaluate(expr: Value, node: XNode, position = 1, size = 1): Scalar {
  switch (expr.kind) {
    case 'literal':
      return expr.value;
    case 'call':
      return expr.apply(...expr.args.map((argument) => evaluate(argument, node, position, size)));
    case 'and':
      return expr.operands.every((operand) => evaluate(operand, node, position, size));
    case 'or':
      return expr.operands.some((operand) => evaluate(operand, node, position, size));
    case 'compare':
      return compare(expr, node, position, size);
    case 'reduce':
      return reduce(expr, node);
    case 'position':
      return position;
    case 'last':
      return size;
    case 'is-start-event':
      return node.item.type === 'element' || node.item.type.startsWith('start');
    case 'is-end-event':
      return false;
    case 'open-predicate': {
      const value = evaluate(expr.value, node, position, size);
      return typeof value === 'number' ? value === position : Boolean(value);
    }
  }
}

function compare({ operator, left, right }: Compare, node: XNode, position: number, size: number): boolean {
  const valuesOf = (side: Expr): Scalar[] =>
    isNodes(side) ? textsOf(side, node, false) : [evaluate(side, node, position, size)];
  const lefts = valuesOf(left);
  const rights = lefts.length > 0 ? valuesOf(right) : [];
  if (operator === '=' && lefts.length > 1 && rights.length > 1) {
    const known = new Set(lefts);
    return rights.some((value) => known.has(value));
  }
  const holds = COMPARISONS[operator];
  return lefts.some((a) => rights.some((b) => holds(a, b)));
}

function reduce({ name, nodes }: Reduce, node: XNode): Scalar {
  if (name === 'string') return textsOf(nodes, node, true)[0] ?? '';
  if (name === 'sum') return textsOf(nodes, node, false).reduce((sum, text) => sum + toNumber(text), 0);
  const found = itemsOf(nodes, node, name !== 'count');
  if (name === 'boolean') return found.length > 0;
  if (name === 'count') return found.length;
  return found.length === 0 ? '' : nameOf(found[0], name);
}

const holdsFor = (predicate: Value, item: Item): boolean => evaluate(predicate, new XNode(item, undefined)) === true;

/** What a path selects, where its place in the tree is of no further use. */
export function itemsOf(expr: Nodes, node: XNode, firstOnly: boolean): Item[] {
  return selectDirectly(expr, node.item, firstOnly, holdsFor) ?? select(expr, node, firstOnly).map(({ item }) => item);
}

export function textsOf(expr: Nodes, node: XNode, firstOnly: boolean): string[] {
  const items = selectDirectly(expr, node.item, firstOnly, holdsFor);
  if (items) return items.map(textOfItem);
  const nodes = select(expr, node, firstOnly);
  return (firstOnly ? nodes.slice(0, 1) : nodes).map(({ text }) => text);
}

/** The nodes that a path selects, in document order. With `firstOnly`, those after the first may be missing. */
export function select(expr: Nodes, node: XNode, firstOnly = false): XNode[] {
  if (expr.kind === 'union') return inOrder(expr.branches.flatMap((branch) => select(branch, node, firstOnly)));
  if (expr.kind === 'filter') return filter(select(expr.source, node), expr.predicates);
  const { from, steps } = expr;
  let nodes = from === 'context' ? [node] : from === 'root' ? [rootOf(node)] : select(from, node);
  for (let i = 0; i < steps.length && nodes.length > 0; i++) {
    const step = steps[i];
    const isEnough = firstOnly && i === steps.length - 1 && step.predicates.length === 0 && !isReverse(step.axis);
    nodes = applyStep(step, nodes, isEnough ? 1 : lastPositionOf(step.predicates[0]));
  }
  return nodes;
}

function applyStep({ axis, test, predicates }: Step, contexts: XNode[], limit: number): XNode[] {
  if (contexts.length === 1) {
    const found = filter(along(axis, test, contexts[0], limit), predicates);
    return isReverse(axis) ? found.reverse() : found;
  }
  // Without positions, a context inside another adds nothing to its descendants.
  const needed = axis.startsWith('descendant') && !predicates.some(isPositional) ? outermost(contexts) : contexts;
  const found = new Set<XNode>();
  for (const context of needed)
    for (const each of filter(along(axis, test, context, limit), predicates)) found.add(each);
  return [...found].sort(documentOrder);
}

function outermost(contexts: XNode[]): XNode[] {
  const covered = new Set<XNode>();
  return contexts.filter((context) => {
    const climbed = [context];
    let above = context.parent;
    for (; above && !covered.has(above); above = above.parent) climbed.push(above);
    for (const each of above ? climbed : [context]) covered.add(each);
    return above === undefined || context.item.type === 'attribute';
  });
}

function filter(nodes: XNode[], predicates: readonly Value[]): XNode[] {
  let kept = nodes;
  for (const predicate of predicates) {
    kept = kept.filter((node, i, all) => evaluate(predicate, node, i + 1, all.length));
  }
  return kept;
}

/** The highest position that can pass a predicate like `[3]` or `[position() < 3]`. */
export function lastPositionOf(predicate: Expr | undefined): number {
  if (predicate?.kind !== 'compare') return Number.POSITIVE_INFINITY;
  const { left, right } = predicate;
  const [bound, operator] =
    left.kind === 'position' ? [right, predicate.operator] : [left, MIRRORED[predicate.operator]];
  const isBounded = (left.kind === 'position' || right.kind === 'position') && ['=', '<', '<='].includes(operator);
  if (!isBounded || bound.kind !== 'literal' || typeof bound.value !== 'number') return Number.POSITIVE_INFINITY;
  return Math.max(1, (operator === '<' ? Math.ceil(bound.value) - 1 : Math.floor(bound.value)) || 1);
}

function inOrder(nodes: XNode[]): XNode[] {
  return [...new Set(nodes)].sort(documentOrder);
}

function rootOf(node: XNode): XNode {
  let root = node;
  while (root.parent) root = root.parent;
  return root;
}
