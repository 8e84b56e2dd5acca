import type { StartElement } from '../model/events.js';
import { StartDocument } from '../model/events.js';
import type { PatternOptions } from '../model/options.js';
import { type Expr, staysInside } from '../xpath/ast.js';
import { BoundedMap, patternKey } from '../xpath/cache.js';
import { type Item, XNode } from '../xpath/nodes.js';
import { parseExpression } from '../xpath/parser.js';
import type { Element } from './element.js';

/** The start tags around an element that was cut out of a document, the nearest first. */
export interface Ancestry {
  readonly tag: StartElement;
  readonly outer: Ancestry | undefined;
}

/** Where an element was read. */
export interface Origin {
  readonly options: PatternOptions;
  readonly ancestry: Ancestry | undefined;
}

export interface Query {
  readonly expr: Expr;
  readonly staysInside: boolean;
}

const DOCUMENT = new StartDocument();
const queries = new BoundedMap<string, Query>(2000);

export function compileQuery(source: string, options: PatternOptions): Query {
  return queries.remember(patternKey(source, options), () => {
    const expr = parseExpression(source, options);
    return { expr, staysInside: staysInside(expr) };
  });
}

/** The element as a node of a document that holds its own tree and the bare tags around that. */
export function locate(element: Element, sealed: boolean): XNode {
  const items: Item[] = [element];
  let top = element;
  for (; top.parent; top = top.parent) items.push(top.parent);
  for (let around = top.origin?.ancestry; around; around = around.outer) items.push(around.tag);
  let node = new XNode(DOCUMENT, undefined);
  for (const item of items.reverse()) {
    node.sealed = sealed && node.item.type !== 'element';
    node.via = new XNode(item, node);
    node = node.via;
  }
  return node;
}
