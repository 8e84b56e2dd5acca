import { describeValue, invalidArgument, messageOf, type Place, XmlError } from '../model/errors.js';
import type { PatternOptions } from '../model/options.js';
import { detach } from '../support/strings.js';
import { contains, type Expr, isNodes, type Nodes } from '../xpath/ast.js';
import { evaluate, itemsOf, select, textsOf } from '../xpath/evaluate.js';
import { XNode } from '../xpath/nodes.js';
import { patternError } from '../xpath/pattern-text.js';
import { Element, type ValueOf } from './element.js';
import { Needs } from './needs.js';
import { compileQuery, locate } from './query.js';
import type { Sketch } from './sketcher.js';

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

/** `size` is that of the nested list that the node is in. */
type Extractor = (node: XNode, position: number, size: number) => unknown;

/** Carries a converter's error up to where the record is known. */
class ConversionFailure {
  constructor(
    readonly field: string,
    readonly cause: unknown,
  ) {}
}

/** Makes records of elements. */
export class ShapeReader {
  /** Whether a function of the program's gets an element. Else only copies of strings leave the tree. */
  handsOutElements = false;
  /** Whether a field asks for the record's own `position()`. */
  usesPosition = false;
  private staysInside = true;
  private readonly extract: Extractor;
  private readonly ownNeeds = new Needs();

  constructor(
    shape: Shape,
    private readonly options: PatternOptions,
  ) {
    this.extract = this.object(shape, '', false, [this.ownNeeds]);
  }

  /** Set if a sketch with these parts will do for the element. */
  get needs(): Needs | undefined {
    return this.staysInside && !this.handsOutElements ? this.ownNeeds : undefined;
  }

  /** `position` is the record's number in its loop, from 1. */
  read(element: Element | Sketch, position: number, placeOf: () => Place): unknown {
    try {
      const node = this.staysInside ? new XNode(element, undefined) : locate(element as Element, true);
      return this.extract(node, position, 0);
    } catch (error) {
      const isOurs = error instanceof XmlError && error.code === 'CONTENT_NOT_KEPT';
      if (!isOurs && !(error instanceof ConversionFailure)) throw error;
      const place = placeOf();
      if (error instanceof XmlError) throw new XmlError(error.code, error.reason, place);
      const { field, cause } = error as ConversionFailure;
      throw new XmlError('CONVERSION', `The field "${field}" could not be converted: ${messageOf(cause)}`, place, {
        cause,
      });
    }
  }

  private object(shape: unknown, name: string, inList: boolean, needs: readonly Needs[]): Extractor {
    if (typeof shape !== 'object' || shape === null || Array.isArray(shape)) {
      const subject = name ? `The field "${name}" is a path, [path], [path, shape], a function or` : 'A shape is';
      throw invalidArgument(`${subject} an object of fields, not ${describeValue(shape)}`);
    }
    const keys = Object.keys(shape);
    const fields = keys.map((key) => this.field((shape as Shape)[key], name ? `${name}.${key}` : key, inList, needs));
    // A copy of this has all its fields from the start, `__proto__` too.
    const blank: Record<string, unknown> = Object.fromEntries(keys.map((key) => [key, undefined]));
    return (node, position, size) => {
      const record = { ...blank };
      for (let i = 0; i < keys.length; i++) record[keys[i]] = fields[i](node, position, size);
      return record;
    };
  }

  private field(field: Field, name: string, inList: boolean, needs: readonly Needs[]): Extractor {
    if (typeof field === 'string') {
      const expr = this.compile(field);
      for (const each of needs) each.add(expr);
      if (!inList) this.notePositions(expr, field, name);
      if (isNodes(expr)) return (node) => textsOf(expr, node, true)[0];
      return (node, position, size) => detached(evaluate(expr, node, position, size));
    }
    if (typeof field === 'function') {
      const convert = guarded(field, name);
      this.handsOutElements = true;
      return ({ item }) => {
        if (item instanceof Element) return convert(item);
        throw new ConversionFailure(
          name,
          new Error('a function field needs an element; use [path, function] for text'),
        );
      };
    }
    if (!Array.isArray(field) || typeof field[0] !== 'string' || field.length > 2)
      return this.object(field, name, inList, needs);
    const [source, each] = field;
    const path = this.compile(source);
    if (!isNodes(path)) throw patternError('INVALID_PATTERN', `The list "${name}" needs a path`, source, 0);
    if (each !== undefined && typeof each !== 'function') {
      const inner = needs.flatMap((outer) => outer.reach(path));
      return this.list(path, this.object(each, name, true, inner));
    }
    for (const outer of needs) outer.add(path);
    if (each === undefined) return (node) => textsOf(path, node, false);
    const convert = guarded<string>(each, name);
    return (node) => textsOf(path, node, false).map(convert);
  }

  private list(path: Nodes, extract: Extractor): Extractor {
    return (node) => {
      const nodes = this.staysInside
        ? itemsOf(path, node, false).map((item) => new XNode(item, undefined))
        : select(path, node);
      return nodes.map((each, i) => extract(each, i + 1, nodes.length));
    };
  }

  private notePositions(expr: Expr, source: string, name: string): void {
    this.usesPosition ||= contains(expr, ({ kind }) => kind === 'position');
    if (!contains(expr, ({ kind }) => kind === 'last')) return;
    const reason = `The field "${name}" asks for last(), but the number of records is known only after the loop`;
    throw patternError('UNSTREAMABLE', reason, source, Math.max(0, source.search(/last\s*\(/)));
  }

  private compile(source: string): Expr {
    const query = compileQuery(source, this.options);
    this.staysInside &&= query.staysInside;
    return query.expr;
  }
}

const detached = (value: unknown): unknown => (typeof value === 'string' ? detach(value) : value);

function guarded<T>(convert: (input: T) => unknown, field: string): (input: T) => unknown {
  return (input) => {
    try {
      return convert(input);
    } catch (cause) {
      throw new ConversionFailure(field, cause);
    }
  };
}
