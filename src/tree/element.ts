import { batchOf } from '../model/batch.js';
import { invalidArgument } from '../model/errors.js';
import { Attribute, type EndElement, type Leaf, StartElement, Text, type XmlEvent } from '../model/events.js';
import { batchFeed, runJob, Stage } from '../model/flow.js';
import type { Writable } from '../model/keep.js';
import { isDeclaration } from '../model/names.js';
import { mergeOptions, type PatternOptions, type Scalar } from '../model/options.js';
import { type Attributes, type AttributeValue, renameTag, setAttributes } from '../model/tags.js';
import { Balancer } from '../output/balancer.js';
import { Printer, type PrintOptions } from '../output/printer.js';
import { callSax, checkSaxHandler, type SaxHandler } from '../output/sax-handler.js';
import { type Expr, isNodes } from '../xpath/ast.js';
import { evaluate, itemsOf, textsOf } from '../xpath/evaluate.js';
import { XNode } from '../xpath/nodes.js';
import { patternError } from '../xpath/pattern-text.js';
import type { PatternResult } from '../xpath/result-types.js';
import { namespaceFor } from './aliases.js';
import { adopt, TreeBuilder } from './builder.js';
import { type Content, emitContent } from './content.js';
import { compileQuery, locate, type Origin } from './query.js';
import { type ElementJSON, jsonOf, replay, sourceOf, textOf, walk } from './walk.js';

export type Child = Element | Leaf;

/** What a path finds in an element. */
export type Found<P extends string> = Extract<PatternResult<P, Element>, Child | Attribute>;

/** What an expression gives: a path gives its first match's text, if it has one. */
export type ValueOf<P extends string> = AsValue<PatternResult<P, Element>>;
type AsValue<R> = R extends Scalar ? R : string | undefined;

/** Stands in until `complete` is called. */
export const NO_CHILDREN: readonly Child[] = [];

/** An element with all its content. What is not changed keeps the spelling that it was read with. */
export class Element {
  readonly type = 'element';
  /** Elements, text, comments and instructions, in order. */
  readonly children: readonly Child[];
  /** The element of this tree that holds it. */
  readonly parent: Element | undefined;
  /** @internal */
  tag: StartElement;
  /** @internal */
  endTag: EndElement | undefined = undefined;
  /** @internal Set on the top of a tree that was read. */
  origin: Origin | undefined = undefined;
  /** @internal Its list of children is no longer what was read. */
  changed = false;

  /** @internal */
  constructor(tag: StartElement, parent: Element | undefined, children: readonly Child[] = []) {
    this.children = children;
    this.parent = parent;
    this.tag = tag;
  }

  /** @internal */
  complete(children: readonly Child[], endTag: EndElement): void {
    (this as Writable<Element>).children = children;
    this.endTag = endTag;
  }

  /** As written, with its prefix. */
  get name(): string {
    return this.tag.name;
  }

  set name(name: string) {
    this.rename(name);
  }

  get localName(): string {
    return this.tag.localName;
  }

  get prefix(): string {
    return this.tag.prefix;
  }

  get namespace(): string {
    const { tag } = this;
    return tag.namespace || (typeof tag.raw === 'string' ? '' : this.lookup(tag.prefix));
  }

  /** In document order, `xmlns` ones included. */
  get attributes(): readonly Attribute[] {
    const { attributes, raw } = this.tag;
    if (typeof raw === 'string' || !attributes.some(isUnbound)) return attributes;
    return attributes.map((each) =>
      isUnbound(each) ? new Attribute(each, each.value, this.lookup(each.prefix)) : each,
    );
  }

  get line(): number {
    return this.tag.line;
  }

  get column(): number {
    return this.tag.column;
  }

  /** The text of all descendants. Setting it replaces the children. */
  get text(): string {
    const { children } = this;
    return children.length === 1 && children[0] instanceof Text ? children[0].text : textOf(this);
  }

  set text(text: string) {
    this.setText(text);
  }

  /** Exactly what the input had, if the element was read and has not been changed. */
  get source(): string | undefined {
    return sourceOf(this);
  }

  /** An attribute's value, by its name as written or as `Q{uri}local`. */
  attr(name: string): string | undefined {
    return this.tag.attr(name);
  }

  /** By the name as written; or by the local name and the namespace, which may be a registered alias. */
  is(name: string, namespace?: string): boolean {
    if (namespace === undefined) return this.name === name;
    return this.localName === name && this.namespace === namespaceFor(namespace);
  }

  /** The first child element that `is(name, namespace)`. */
  child(name: string, namespace?: string): Element | undefined {
    for (const child of this.children) if (child instanceof Element && child.is(name, namespace)) return child;
    return undefined;
  }

  /** The child elements, grouped by their names as written. */
  childrenByName(): Record<string, Element[]> {
    const groups: Record<string, Element[]> = Object.create(null);
    for (const child of this.children) {
      if (!(child instanceof Element)) continue;
      groups[child.name] ??= [];
      groups[child.name].push(child);
    }
    return groups;
  }

  /** The first node that an XPath selects from here. `options` add to those of the reader. */
  find<P extends string>(path: P, options?: PatternOptions): Found<P> | undefined {
    return this.select(path, options, true)[0] as Found<P> | undefined;
  }

  findAll<P extends string>(path: P, options?: PatternOptions): Found<P>[] {
    return this.select(path, options, false) as Found<P>[];
  }

  value<P extends string>(expression: P, options?: PatternOptions): ValueOf<P> {
    const { expr, node } = this.prepare(expression, options);
    return (isNodes(expr) ? textsOf(expr, node, true)[0] : evaluate(expr, node)) as ValueOf<P>;
  }

  rename(name: string): this {
    this.tag = renameTag(this.tag, name);
    this.endTag = undefined;
    return this;
  }

  /** `undefined` and `null` remove the attribute. Setting `xmlns` sets the namespace. */
  setAttr(name: string, value: AttributeValue): this {
    return this.setAttrs({ [name]: value });
  }

  setAttrs(attributes: Attributes): this {
    this.tag = setAttributes(this.tag, attributes);
    return this;
  }

  removeAttr(name: string): this {
    return this.attr(name) === undefined ? this : this.setAttr(name, undefined);
  }

  setText(text: string): this {
    return this.splice(0, this.children.length, [String(text)]);
  }

  /** An element that has a parent already is copied; any other becomes the child itself. */
  append(...content: Content[]): this {
    return this.splice(this.children.length, 0, content);
  }

  prepend(...content: Content[]): this {
    return this.splice(0, 0, content);
  }

  /** Puts content in this element's place in its parent. */
  replaceWith(...content: Content[]): this {
    if (!this.parent) throw invalidArgument(`<${this.name}> has no parent in this tree`);
    this.parent.splice(this.parent.children.indexOf(this), 1, content);
    return this;
  }

  /** Takes this element out of its parent, if it has one. */
  remove(): this {
    return this.parent ? this.replaceWith() : this;
  }

  /** A deep copy, with no parent. */
  clone(): Element {
    const builder = new TreeBuilder(this.standaloneTag());
    walk(this, {
      enter: (element) => {
        if (element !== this) builder.add(element.tag);
        builder.open.changed = element.changed;
      },
      leaf: (leaf) => builder.add(leaf),
      leave: ({ endTag }) => builder.close(endTag),
    });
    builder.root.origin = this.parent ? { options: this.options(), ancestry: undefined } : this.origin;
    return builder.root;
  }

  /** Well-formed XML that stands alone: the namespaces it inherited are declared. */
  toString(options: Pick<PrintOptions, 'indent' | 'replacement'> = {}): string {
    return new Printer({ indent: options.indent, replacement: options.replacement }, true).print(this.asDocument());
  }

  /** Plays this element, as a document, into a stage such as a writer, or at once into a SAX handler. */
  replay<R>(stage: Stage<R>): Promise<R>;
  replay<R = undefined>(handler: SaxHandler<R>): R;
  replay(target: Stage | SaxHandler): unknown {
    const events = this.asDocument();
    if (target instanceof Stage) {
      return runJob({ options: this.options() }, (job) => target.start(batchFeed(batchOf(events)), undefined, job));
    }
    checkSaxHandler(target);
    return events.map((event) => callSax(target, event)).at(-1);
  }

  /** @internal */
  asDocument(): XmlEvent[] {
    const balancer = new Balancer(this.options().namespaces);
    replay(this, balancer);
    balancer.finish();
    return balancer.events;
  }

  toJSON(): ElementJSON {
    return jsonOf(this);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { type: this.type, name: this.name, attributes: this.attributes, children: this.children };
  }

  /** @internal The start tag, with the declarations that a built element has only through its parents. */
  standaloneTag(): StartElement {
    let { tag } = this;
    if (typeof tag.raw === 'string') return tag;
    for (let outer = this.parent; outer; outer = outer.parent) {
      for (const [prefix, uri] of outer.tag.scope.bindings()) {
        if (uri && tag.scope.lookup(prefix) === undefined)
          tag = setAttributes(tag, { [prefix ? `xmlns:${prefix}` : 'xmlns']: uri });
      }
    }
    return tag;
  }

  private lookup(prefix: string): string {
    for (let element: Element | undefined = this; element; element = element.parent) {
      const uri = element.tag.scope.lookup(prefix);
      if (uri !== undefined) return uri;
    }
    return '';
  }

  private options(): PatternOptions {
    let element: Element = this;
    while (element.parent && !element.origin) element = element.parent;
    return element.origin?.options ?? {};
  }

  private prepare(source: string, options: PatternOptions | undefined): { expr: Expr; node: XNode } {
    const { expr, staysInside } = compileQuery(source, mergeOptions(this.options(), options));
    return { expr, node: staysInside ? new XNode(this, undefined) : locate(this, false) };
  }

  private select(path: string, options: PatternOptions | undefined, firstOnly: boolean): unknown[] {
    const { expr, node } = this.prepare(path, options);
    if (!isNodes(expr)) throw patternError('INVALID_PATTERN', 'This gives a value, not nodes; use value()', path, 0);
    const items = itemsOf(expr, node, firstOnly && !node.parent);
    return items
      .filter(({ type }) => type !== 'startDocument')
      .map((item) => (item instanceof StartElement ? new Element(item, undefined) : item));
  }

  private splice(start: number, count: number, content: readonly Content[]): this {
    const builder = new TreeBuilder(this.tag, this);
    emitContent(content, builder);
    const added = builder.finish().children;
    const children = this.children as Child[];
    const after = children.splice(start + count);
    for (const child of children.splice(start)) if (child instanceof Element) child.leaveParent();
    for (const child of added) if (child instanceof Element) adopt(child, this);
    for (const child of [...added, ...after]) children.push(child);
    this.changed = true;
    return this;
  }

  private leaveParent(): void {
    this.tag = this.standaloneTag();
    this.origin = { options: this.options(), ancestry: undefined };
    adopt(this, undefined);
  }
}

const isUnbound = (attribute: Attribute): boolean =>
  attribute.namespace === '' && attribute.prefix !== '' && !isDeclaration(attribute);
