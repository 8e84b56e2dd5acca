// Follows paths over nodes that are in memory.
import { type Axis, contains, isPositional, type Nodes, type Path, type Step, type Value } from './ast.js';
import { converges, isReverse, walk, widest } from './axes.js';
import { evaluate, lastPositionOf } from './evaluate.js';
import { documentOrder, matches, type XNode } from './nodes.js';
import { type Need, Selection } from './selection.js';
import { contentNotKept, DocumentNode, isGap, KeptNode } from './surroundings.js';

/** A path such as `/r/x` or `../x` selects the same for many contexts in a row, and is followed once for them. */
export function selectionOf(expr: Nodes, node: XNode, need: Need): Selection {
  const { root } = node;
  const anchor = root instanceof DocumentNode ? anchorOf(expr, node) : undefined;
  if (!(anchor && root instanceof DocumentNode)) return new Selection(follow(expr, node, need), need);
  root.recent ??= new Map();
  const recent = root.recent.get(expr);
  if (recent?.anchor === anchor && recent.selection.need === need) return recent.selection;
  const selection = new Selection(follow(expr, node, need), need);
  root.recent.set(expr, { anchor, selection });
  return selection;
}

const leadsUp = ({ axis }: Step): boolean => axis === 'parent' || axis === 'self' || axis.startsWith('ancestor');

/** The one node above the context that a path climbs to before it goes down, if there is such a node. */
function anchorOf(expr: Nodes, node: XNode): XNode | undefined {
  if (expr.kind === 'filter') return anchorOf(expr.source, node);
  if (expr.kind === 'union') {
    const [first, ...others] = expr.branches.map((branch) => anchorOf(branch, node));
    return others.every((anchor) => anchor === first) ? first : undefined;
  }
  const { from, steps } = expr;
  if (from !== 'context') return from === 'root' ? node.root : anchorOf(from, node);
  const turn = steps.findIndex((step) => !leadsUp(step));
  if (turn <= 0 || steps[turn].axis === 'attribute') return undefined;
  let reached: readonly XNode[] = [node];
  for (let i = 0; i < turn; i++) reached = applyStep(steps[i], reached, false);
  return reached.length === 1 && reached[0] !== node ? reached[0] : undefined;
}

/** In document order, with gaps. Nodes beyond the need may be missing. */
function follow(expr: Nodes, node: XNode, need: Need): readonly XNode[] {
  if (expr.kind === 'union') {
    const lists = expr.branches.map((branch) => follow(branch, node, need));
    return lists.some(([first]) => first instanceof KeptNode) ? merged(lists, need) : inOrder(new Set(lists.flat()));
  }
  if (expr.kind === 'filter') return filter(follow(expr.source, node, 'all'), expr.predicates);
  return followSteps(expr, node, need);
}

function followSteps(path: Path, node: XNode, need: Need): readonly XNode[] {
  const { from, steps } = path;
  const { earlier } = node.root as Partial<DocumentNode>;
  const outside: (readonly XNode[])[] = [];
  let nodes = from === 'context' ? [node] : from === 'root' ? [node.root] : follow(from, node, 'all');
  for (let i = 0; i < steps.length && nodes.length > 0; i++) {
    if (earlier) {
      nodes = nodes.filter((each) => {
        const found = earlier.select(path, i, each, need);
        if (found?.length) outside.push(found);
        return found === undefined;
      });
    }
    const nearestWillDo = need === 'any' || (need === 'first' && !isReverse(steps[i].axis));
    nodes = applyStep(steps[i], nodes, nearestWillDo && i === steps.length - 1);
  }
  return outside.length === 0 ? nodes : merged([...outside, nodes], need);
}

/** Kept nodes are copies, so one that two ways lead to cannot be told from two. Only the first of them is certain. */
function merged(lists: readonly (readonly XNode[])[], need: Need): readonly XNode[] {
  const filled = lists.filter(({ length }) => length > 0);
  if (filled.length === 1) return filled[0];
  const nodes = filled.flat();
  const areApart =
    nodes.every((node) => node instanceof KeptNode && node.item.type === 'element') &&
    new Set(nodes.map(({ index }) => index)).size === nodes.length;
  if (!areApart && need === 'all') throw contentNotKept();
  return inOrder(new Set(nodes));
}

function applyStep(step: Step, contexts: readonly XNode[], nearestWillDo: boolean): readonly XNode[] {
  const { axis, predicates } = step;
  const split = predicates.findIndex(isPositional);
  const plain = split < 0 ? predicates : predicates.slice(0, split);
  const positional = split < 0 ? [] : predicates.slice(split);
  const limit = split < 0 && nearestWillDo ? 1 : lastPositionOf(positional[0]);
  const from = (context: XNode, seen?: Set<XNode>): readonly XNode[] =>
    isGap(context) ? beyondGap(context, axis) : filter(along(step, plain, context, limit, seen), positional);
  if (contexts.length === 1) return isReverse(axis) ? from(contexts[0]).toReversed() : from(contexts[0]);

  // Where no position counts from the context, no node has to be reached twice.
  const canShare = split < 0 || (axis.endsWith('sibling') && isLast(positional[0]));
  const needed = canShare && !contexts.some(isGap) ? widest(axis, contexts) : contexts;
  const seen = split < 0 && converges(axis) ? new Set<XNode>() : undefined;
  const found = new Set<XNode>();
  for (const context of needed) for (const each of from(context, seen)) found.add(each);
  return inOrder(found);
}

/** The nodes on a step's axis that pass, the nearest first: up to `limit` known ones, and the gaps on the way. */
function along(
  { axis, test }: Step,
  predicates: readonly Value[],
  context: XNode,
  limit: number,
  seen: Set<XNode> | undefined,
): XNode[] {
  const found: XNode[] = [];
  let count = 0;
  walk(axis, context, (node) => {
    if (seen !== undefined && seen.size === seen.add(node).size) return false;
    if (isGap(node)) {
      if (node.mayHold(test)) found.push(node);
    } else if (matches(test, node.item) && predicates.every((predicate) => evaluate(predicate, node))) {
      found.push(node);
      count++;
    }
    return count < limit;
  });
  return found;
}

/** A step that leaves a gap could arrive anywhere. */
function beyondGap(gap: XNode, axis: Axis): XNode[] {
  if (axis === 'parent' || isReverse(axis) || axis.startsWith('following')) throw contentNotKept();
  const isChildless = gap.depth === 1 && !axis.endsWith('self');
  return isChildless ? [] : [gap];
}

function filter(nodes: readonly XNode[], predicates: readonly Value[]): readonly XNode[] {
  let kept = nodes;
  for (const predicate of predicates) {
    if (isPositional(predicate) && kept.some(isGap)) kept = countable(kept, predicate);
    kept = kept.filter((node, i, all) => isGap(node) || evaluate(predicate, node, i + 1, all.length));
  }
  return kept;
}

/** The nodes whose position is certain, and then the gaps if the predicate could pass what follows those. */
function countable(nodes: readonly XNode[], predicate: Value): readonly XNode[] {
  if (contains(predicate, ({ kind }) => kind === 'last')) throw contentNotKept();
  const certain = nodes.slice(0, nodes.findIndex(isGap));
  if (certain.length >= lastPositionOf(predicate)) return certain;
  if (nodes.slice(certain.length).every(isGap)) return nodes;
  throw contentNotKept();
}

function isLast(predicate: Value): boolean {
  if (predicate.kind !== 'compare' || predicate.operator !== '=') return false;
  return predicate.left.kind === 'position' && predicate.right.kind === 'last';
}

function inOrder(nodes: Set<XNode>): XNode[] {
  return [...nodes].sort(documentOrder);
}
