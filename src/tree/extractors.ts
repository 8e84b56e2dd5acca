// Turns the plan of a shape into one function that makes a record.
import { isNodes, type Nodes, type Value } from '../xpath/ast.js';
import type { Element } from './element.js';
import type { FieldPlan, Group } from './fields.js';

/** `size` is that of the nested list that the node is in. */
export type Extractor<N, T = unknown> = (node: N, position: number, size: number) => T;

/** A way to look into a record, where `N` stands for a node. */
export interface Access<N> {
  firstText(path: Nodes): (node: N) => string | undefined;
  texts(path: Nodes): (node: N) => string[];
  nodes(path: Nodes): (node: N) => readonly N[];
  value(expr: Value): Extractor<N>;
  element(node: N): Element | undefined;
}

/** Carries a converter's error up to where the record is known. */
export class ConversionFailure {
  constructor(
    readonly field: string,
    readonly cause: unknown,
  ) {}
}

export function extractorFor<N>({ keys, fields }: Group, access: Access<N>): Extractor<N> {
  const extractors = fields.map((field) => fieldExtractor(field, access));
  // A copy of this has all its fields from the start, `__proto__` too.
  const blank: Record<string, unknown> = Object.fromEntries(keys.map((key) => [key, undefined]));
  return (node, position, size) => {
    const record = { ...blank };
    for (let i = 0; i < keys.length; i++) record[keys[i]] = extractors[i](node, position, size);
    return record;
  };
}

function fieldExtractor<N>(field: FieldPlan, access: Access<N>): Extractor<N> {
  if (field.kind === 'group') return extractorFor(field, access);
  if (field.kind === 'value') return isNodes(field.expr) ? access.firstText(field.expr) : access.value(field.expr);
  if (field.kind === 'function') {
    const convert = guarded(field.convert, field.name);
    return (node) => {
      const element = access.element(node);
      if (element) return convert(element);
      throw new ConversionFailure(
        field.name,
        new Error('a function field needs an element; use [path, function] for text'),
      );
    };
  }
  const { expr, each, name } = field;
  if (typeof each === 'object') {
    const [nodes, extract] = [access.nodes(expr), extractorFor(each, access)];
    return (node) => nodes(node).map((found, i, all) => extract(found, i + 1, all.length));
  }
  const texts = access.texts(expr);
  const convert = each && guarded(each, name);
  return convert ? (node) => texts(node).map(convert) : texts;
}

function guarded<T>(convert: (input: T) => unknown, field: string): (input: T) => unknown {
  return (input) => {
    try {
      return convert(input);
    } catch (cause) {
      throw new ConversionFailure(field, cause);
    }
  };
}
