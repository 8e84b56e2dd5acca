import { StoredElement } from '../model/batch.js';
import { messageOf, type Place, XmlError } from '../model/errors.js';
import type { PatternOptions } from '../model/options.js';
import { detach } from '../support/strings.js';
import { contains, staysInside } from '../xpath/ast.js';
import { evaluate, itemsOf, select, textsOf } from '../xpath/evaluate.js';
import { XNode } from '../xpath/nodes.js';
import { patternError } from '../xpath/pattern-text.js';
import { Element } from './element.js';
import { type Access, ConversionFailure, type Extractor, extractorFor } from './extractors.js';
import { allFieldsIn, fieldsIn, type Group, planShape } from './fields.js';
import { Needs } from './needs.js';
import { Picker } from './picker.js';
import { locate } from './query.js';
import type { Shape } from './shape.js';
import type { Sketch } from './sketcher.js';

/** Makes records of elements. */
export class ShapeReader {
  /** Whether a function of the program's gets an element. Else only copies of strings leave the tree. */
  readonly handsOutElements: boolean;
  /** Whether a field asks for the record's own `position()`. */
  readonly usesPosition: boolean;
  /** Set if a sketch with these parts will do for the element. */
  readonly needs: Needs | undefined;
  private readonly staysInside: boolean;
  private readonly extract: Extractor<XNode>;
  private readonly picker = new Picker();
  private readonly pick: Extractor<number> | undefined;

  constructor(shape: Shape, options: PatternOptions) {
    const plan = planShape(shape, options);
    const fields = allFieldsIn(plan);
    this.handsOutElements = fields.some(({ kind }) => kind === 'function');
    this.staysInside = fields.every((field) => field.kind === 'function' || staysInside(field.expr));
    this.usesPosition = usesPosition(plan);
    this.needs = this.staysInside && !this.handsOutElements ? addNeeds(plan, new Needs()) : undefined;
    this.extract = extractorFor(plan, treeAccess(this.staysInside));
    this.pick = Picker.canRead(plan) ? extractorFor(plan, this.picker) : undefined;
  }

  get readsStores(): boolean {
    return this.pick !== undefined;
  }

  /** `position` is the record's number in its loop, from 1. */
  read(element: Element | Sketch | StoredElement, position: number, placeOf: () => Place): unknown {
    try {
      if (element instanceof StoredElement) {
        this.picker.store = element.store;
        return this.pick?.(element.index, position, 0);
      }
      const node = this.staysInside ? new XNode(element, undefined) : locate(element as Element, true);
      return this.extract(node, position, 0);
    } catch (error) {
      throw placed(error, placeOf);
    }
  }
}

function placed(error: unknown, placeOf: () => Place): unknown {
  if (error instanceof XmlError && error.code === 'CONTENT_NOT_KEPT')
    return new XmlError(error.code, error.reason, placeOf());
  if (!(error instanceof ConversionFailure)) return error;
  const { field, cause } = error;
  return new XmlError('CONVERSION', `The field "${field}" could not be converted: ${messageOf(cause)}`, placeOf(), {
    cause,
  });
}

function treeAccess(isInside: boolean): Access<XNode> {
  return {
    firstText: (path) => (node) => textsOf(path, node, true)[0],
    texts: (path) => (node) => textsOf(path, node, false),
    nodes: (path) => (node) =>
      isInside ? itemsOf(path, node, false).map((item) => new XNode(item, undefined)) : select(path, node),
    value: (expr) => (node, position, size) => {
      const value = evaluate(expr, node, position, size);
      return typeof value === 'string' ? detach(value) : value;
    },
    element: ({ item }) => (item instanceof Element ? item : undefined),
  };
}

function addNeeds(shape: Group, needs: Needs): Needs {
  for (const field of fieldsIn(shape)) {
    if (field.kind === 'list' && typeof field.each === 'object') {
      for (const inner of needs.reach(field.expr)) addNeeds(field.each, inner);
    } else if (field.kind !== 'function') needs.add(field.expr);
  }
  return needs;
}

function usesPosition(shape: Group): boolean {
  const values = fieldsIn(shape).filter((field) => field.kind === 'value');
  for (const { expr, name, source } of values) {
    if (!contains(expr, ({ kind }) => kind === 'last')) continue;
    const reason = `The field "${name}" asks for last(), but the number of records is known only after the loop`;
    throw patternError('UNSTREAMABLE', reason, source, Math.max(0, source.search(/last\s*\(/)));
  }
  return values.some(({ expr }) => contains(expr, ({ kind }) => kind === 'position'));
}
