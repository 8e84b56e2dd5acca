import type { Element, ValueOf } from './element.js';

/** How one field of a record is found. */
export type Field =
  /** A path gives its first match's text, or `undefined`; another expression gives its value. */
  | string
  /** The text of every match. */
  | readonly [path: string]
  /** An object for every match. */
  | readonly [path: string, shape: Shape]
  /** The text of every match, converted. */
  | readonly [path: string, convert: (text: string) => unknown]
  /** Whatever the function makes of the record's element. */
  | ((element: Element) => unknown)
  /** An object of further fields. */
  | Shape;

export interface Shape {
  readonly [field: string]: Field;
}

/** The record that a shape gives. */
export type RecordOf<S> = { -readonly [K in keyof S]: FieldValue<S[K]> } & {};

type FieldValue<F> = F extends string
  ? ValueOf<F>
  : F extends readonly [string]
    ? string[]
    : F extends readonly [string, infer Each]
      ? (Each extends (text: never) => infer R ? R : RecordOf<Each>)[]
      : F extends (element: never) => infer R
        ? R
        : RecordOf<F>;
