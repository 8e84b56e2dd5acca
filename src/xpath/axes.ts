import type { Axis, NodeTest } from './ast.js';
import { matches, type XNode } from './nodes.js';

export function isReverse(axis: Axis): boolean {
  return axis.startsWith('ancestor') || axis.startsWith('preceding');
}

/** The nodes on an axis that pass the test, the nearest first, and at most `limit` of them. */
export function along(axis: Axis, test: NodeTest, node: XNode, limit: number): XNode[] {
  const found: XNode[] = [];
  walk(axis, node, (each) => !matches(test, each.item) || found.push(each) < limit);
  return found;
}

/** Returns false to stop the walk. */
type Visit = (node: XNode) => boolean;

function walk(axis: Axis, node: XNode, visit: Visit): boolean {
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
      return ancestors(node, (each) => isRecord(each) || siblings(each, 1, (sibling) => subtree(sibling, visit)));
    case 'preceding':
      return ancestors(node, (each) => isRecord(each) || siblings(each, -1, (sibling) => backwards(sibling, visit)));
  }
}

/** Or one of its ancestors: `following` and `preceding` end at the record's edge. */
const isRecord = (node: XNode): boolean => node.parent?.sealed === true;

function ancestors(first: XNode | undefined, visit: Visit): boolean {
  for (let node = first; node; node = node.parent) if (!visit(node)) return false;
  return true;
}

function siblings(node: XNode, direction: 1 | -1, visit: Visit): boolean {
  if (node.parent === undefined || node.item.type === 'attribute') return true;
  const all = node.parent.children;
  for (let i = node.index + direction; i >= 0 && i < all.length; i += direction) if (!visit(all[i])) return false;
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
