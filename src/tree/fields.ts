// What a shape asks for, checked and compiled once, whichever way its records are then read.
import { describeValue, invalidArgument } from '../model/errors.js';
import type { PatternOptions } from '../model/options.js';
import { type Expr, isNodes, type Nodes } from '../xpath/ast.js';
import { patternError } from '../xpath/pattern-text.js';
import type { Element } from './element.js';
import { compileQuery } from './query.js';

export interface Group {
  readonly kind: 'group';
  readonly keys: readonly string[];
  readonly fields: readonly FieldPlan[];
}

/** `name` leads from the record to the field, as errors show it. */
export type FieldPlan =
  | Group
  | { readonly kind: 'value'; readonly name: string; readonly source: string; readonly expr: Expr }
  | { readonly kind: 'function'; readonly name: string; readonly convert: (element: Element) => unknown }
  | {
      readonly kind: 'list';
      readonly name: string;
      readonly source: string;
      readonly expr: Nodes;
      readonly each: Group | ((text: string) => unknown) | undefined;
    };

export function planShape(shape: unknown, options: PatternOptions, name = ''): Group {
  if (typeof shape !== 'object' || shape === null || Array.isArray(shape)) {
    const subject = name ? `The field "${name}" is a path, [path], [path, shape], a function or` : 'A shape is';
    throw invalidArgument(`${subject} an object of fields, not ${describeValue(shape)}`);
  }
  const fields = Object.entries(shape).map(([key, field]) => planField(field, options, name ? `${name}.${key}` : key));
  return { kind: 'group', keys: Object.keys(shape), fields };
}

function planField(field: unknown, options: PatternOptions, name: string): FieldPlan {
  if (typeof field === 'string') return { kind: 'value', name, source: field, expr: compileQuery(field, options).expr };
  if (typeof field === 'function') return { kind: 'function', name, convert: field as (element: Element) => unknown };
  if (!Array.isArray(field) || typeof field[0] !== 'string' || field.length > 2) return planShape(field, options, name);
  const [source, each] = field;
  const { expr } = compileQuery(source, options);
  if (!isNodes(expr)) throw patternError('INVALID_PATTERN', `The list "${name}" needs a path`, source, 0);
  const isText = each === undefined || typeof each === 'function';
  return { kind: 'list', name, source, expr, each: isText ? each : planShape(each, options, name) };
}

/** The fields that start from the same node, through any groups. */
export function fieldsIn({ fields }: Group): Exclude<FieldPlan, Group>[] {
  return fields.flatMap((field) => (field.kind === 'group' ? fieldsIn(field) : [field]));
}

/** Those, and all that are nested in them. */
export function allFieldsIn(group: Group): Exclude<FieldPlan, Group>[] {
  return fieldsIn(group).flatMap((field) =>
    'each' in field && typeof field.each === 'object' ? [field, ...allFieldsIn(field.each)] : [field],
  );
}
