// Moves and copies the nodes of trees.
import { adopt, TreeBuilder } from './builder.js';
import { noteChange } from './changes.js';
import { ChildList, type Spot } from './child-list.js';
import { type Content, emitContent } from './content.js';
import { Element, NO_CHILDREN } from './element.js';
import { standaloneTag } from './namespaces.js';
import { walk } from './walk.js';

export function putChildren(parent: Element, spot: Spot, content: readonly Content[]): void {
  const builder = new TreeBuilder(parent.tag, parent);
  emitContent(content, builder);
  const added = builder.finish().content;
  const leaving = spot === 'all' ? parent.content : spot instanceof Element ? [spot] : [];
  for (const child of leaving) if (child instanceof Element) leaveParent(child);
  markEdited(parent).put(spot, added);
  noteChange(parent);
  for (const child of added) if (child instanceof Element) adopt(child, parent);
}

function markEdited(element: Element): ChildList {
  if (element.edited) return element.edited;
  element.edited = new ChildList(element.content);
  element.complete(NO_CHILDREN, element.endTag);
  return element.edited;
}

function leaveParent(element: Element): void {
  element.tag = standaloneTag(element);
  element.origin = { options: element.options(), ancestry: undefined };
  adopt(element, undefined);
}

export function shallowCopyOf(source: Element): Element {
  const copy = new Element(standaloneTag(source), undefined, []);
  if (source.content.length > 0) markEdited(copy);
  else copy.endTag = source.endTag;
  copy.origin = originOfCopy(source);
  return copy;
}

const originOfCopy = (source: Element): Element['origin'] =>
  source.parent ? { options: source.options(), ancestry: undefined } : source.origin;

export function copyOf(source: Element): Element {
  const builder = new TreeBuilder(standaloneTag(source));
  const copy = builder.open;
  walk(source, {
    enter(element) {
      if (element !== source) builder.add(element.tag);
    },
    leaf: (leaf) => builder.add(leaf),
    leave(element) {
      const { open } = builder;
      if (element === source) builder.finish(element.endTag);
      else builder.close(element.endTag);
      if (element.edited) markEdited(open);
    },
  });
  copy.origin = originOfCopy(source);
  return copy;
}
