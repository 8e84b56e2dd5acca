import type { Axis } from './ast.js';
import type { XNode } from './nodes.js';

export function isReverse(axis: Axis): boolean {
  return axis.startsWith('ancestor') || axis.startsWith('preceding');
}

/** Returns false to stop the walk. */
type Visit = (node: XNode) => boolean;

/** Visits the nodes on an axis, the nearest first. */
export function walk(axis: Axis, node: XNode, visit: Visit): boolean {
  switch (axis) {
    case 'self':
      return visit(node);
    case 'child':
      return node.children.every(visit);
    case 'attribute':
      return node.attributes.every(visit);
    case 'descendant':
      return node.children.every((child) => subtree(child, visit));
    case 'descendant-or-self':
      return subtree(node, visit);
    case 'parent':
      return node.parent === undefined || visit(node.parent);
    case 'ancestor':
      return ancestors(node.parent, visit);
    case 'ancestor-or-self':
      return ancestors(node, visit);
    case 'following-sibling':
      return siblings(node, 1, visit);
    case 'preceding-sibling':
      return siblings(node, -1, visit);
    case 'following':
      // An element's content follows its attributes.
      if (node.item.type === 'attribute' && !walk('descendant', node.parent as XNode, visit)) return false;
      return withinRecord(node, (each) => siblings(each, 1, (sibling) => subtree(sibling, visit)));
    case 'preceding':
      return withinRecord(node, (each) => siblings(each, -1, (sibling) => backwards(sibling, visit)));
  }
}

/** From inside a record, `following` and `preceding` end at its edge. */
function withinRecord(node: XNode, visit: Visit): boolean {
  const isInside = (each: XNode): boolean => each.parent?.item.type === 'element';
  return ancestors(node, (each) => (isInside(node) && !isInside(each)) || visit(each));
}

function ancestors(first: XNode | undefined, visit: Visit): boolean {
  for (let node = first; node; node = node.parent) if (!visit(node)) return false;
  return true;
}

function siblings(node: XNode, direction: 1 | -1, visit: Visit): boolean {
  if (node.parent === undefined || node.item.type === 'attribute') return true;
  const all = node.parent.children;
  // Among gaps, an index only orders.
  const own = all[node.index] === node ? node.index : all.indexOf(node);
  for (let i = own + direction; i >= 0 && i < all.length; i += direction) if (!visit(all[i])) return false;
  return true;
}

function subtree(root: XNode, visit: Visit): boolean {
  const stack = [root];
  for (let node = stack.pop(); node; node = stack.pop()) {
    if (!visit(node)) return false;
    const { children } = node;
    for (let i = children.length - 1; i >= 0; i--) stack.push(children[i]);
  }
  return true;
}

function backwards(root: XNode, visit: Visit): boolean {
  const nodes: XNode[] = [];
  subtree(root, (node) => nodes.push(node) > 0);
  return nodes.reverse().every(visit);
}

/** Two walks that meet on such an axis go on alike. */
export function converges(axis: Axis): boolean {
  return axis.startsWith('ancestor') || axis.startsWith('following') || axis === 'preceding-sibling';
}

/** Leaves out the contexts whose axis is part of another's. They come in document order. */
export function widest(axis: Axis, contexts: readonly XNode[]): readonly XNode[] {
  if (axis.startsWith('descendant')) return outermost(contexts);
  if (axis === 'preceding') return contexts.slice(-1);
  if (!axis.endsWith('sibling')) return contexts;
  const children = contexts.filter(({ item }) => item.type !== 'attribute');
  if (axis === 'following-sibling') children.reverse();
  return [...new Map(children.map((child) => [child.parent, child])).values()];
}

function outermost(contexts: readonly XNode[]): XNode[] {
  const covered = new Set<XNode>();
  return contexts.filter((context) => {
    const climbed = [context];
    let above = context.parent;
    for (; above && !covered.has(above); above = above.parent) climbed.push(above);
    for (const each of above ? climbed : [context]) covered.add(each);
    return above === undefined || context.item.type === 'attribute';
  });
}
