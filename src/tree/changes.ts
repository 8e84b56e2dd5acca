// Notices changes to trees that are only copies of what passes, so that a rule can be told that they go nowhere.
import type { Element } from './element.js';

/** Whether each has a change that nothing has used since. */
const watched = new Map<Element, boolean>();

export function watch(root: Element): Element {
  watched.set(root, false);
  return root;
}

/** Returns whether the tree has such a change. */
export function unwatch(root: Element): boolean {
  const isChanged = watched.get(root) === true;
  watched.delete(root);
  return isChanged;
}

function note(element: Element, isChanged: boolean): void {
  if (watched.size === 0) return;
  for (let each: Element | undefined = element; each; each = each.parent) {
    if (watched.has(each)) watched.set(each, isChanged);
  }
}

export const noteChange = (element: Element): void => note(element, true);
export const noteUse = (element: Element): void => note(element, false);
