import type { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { EndOfDocument, invalidArgument, XmlError } from '../model/errors.js';
import { pathOf, type StartElement, type XmlEvent } from '../model/events.js';
import type { Stage } from '../model/flow.js';
import { checkSelectsElements, compilePattern, type Plan } from '../pattern/compile/plan.js';
import { compileRules } from '../rules/rule-set.js';
import type { Action, ActionMatch, FilterContext, Pairs, RuleContext, RuleSet, TypedRuleSet } from '../rules/types.js';
import { handled, ignore } from '../support/promises.js';
import type { Content } from '../tree/content.js';
import { Element } from '../tree/element.js';
import { type RecordOf, type Shape, ShapeReader } from '../tree/shape.js';
import { putContent } from '../tree/walk.js';
import type { PatternResult } from '../xpath/result-types.js';
import { DONE, Loop } from './loop.js';
import { peek } from './peek.js';
import { END, type Purpose, type Session, type View } from './session.js';

/** What `get` returns for a pattern. */
export type Match<P extends string> = PatternResult<P, Element>;

export interface LoopOptions {
  /** Leaving the loop early does not close the reader. */
  readonly keepOpen?: boolean | undefined;
}

/** A reader that `within` confined to one element. */
export type Confined<R> = R & {
  /** The element's start tag. */
  readonly tag: StartElement;
};

const DISPOSE: symbol = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');
const endings = new WeakMap<object, Session>();

/** Whether an error is the end of this session's document, and not that of another reader's. */
export function isEndOf(session: Session, error: unknown): boolean {
  return error instanceof EndOfDocument && (endings.get(error) ?? session) === session;
}

// biome-ignore lint/correctness/noUnusedVariables: merged declarations must repeat the type parameter
export interface Reader<C> extends Disposal {}

/** `await using` works wherever the program's TypeScript knows it, and older settings still compile. */
type Disposal = {
  [K in SymbolConstructor extends { readonly asyncDispose: infer S extends symbol } ? S : never]: () => Promise<void>;
};

/** Reads a document by pulling. Input is read only as far as a call needs it. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the method is defined below, under a key that may need a fallback
export class Reader<C = RuleContext> {
  private ownResult: unknown = undefined;
  private hasMetEnd = false;
  private readonly optional = this.orUndefined.bind(this);
  private readonly required = this.orThrow.bind(this);
  /** Remove the rules that a confined reader added. */
  private removers: (() => void)[] | undefined = undefined;

  /** @internal `isLent` says that a stage or a loop will end the reader. */
  constructor(
    /** @internal */
    readonly session: Session,
    /** @internal */
    readonly view: View,
    private readonly isLent: boolean,
  ) {}

  /** Such as `/catalog/book`. An end tag still counts as inside its element. */
  get path(): string {
    const { tags, visibleDepth } = this.session.cursor;
    return pathOf(tags.slice(1, visibleDepth + 1) as StartElement[]);
  }

  /** How many elements `path` names. */
  get depth(): number {
    return this.session.cursor.visibleDepth;
  }

  /** True once `endDocument` was read; for a confined reader, once a read has met its element's end. */
  get eof(): boolean {
    return this.hasMetEnd || this.session.isOver(this.view);
  }

  /** A stage's result when its routine returns none. Unless it is set, it is the value that rules pushed first. */
  get result(): unknown {
    const { cursor } = this.session;
    return this.ownResult === undefined && cursor.hasRules ? cursor.rules.result : this.ownResult;
  }

  set result(value: unknown) {
    this.ownResult = value;
  }

  /** The next event. */
  get(): Promise<XmlEvent>;
  /** Skips to the next match and returns it. At the end it throws `EndOfDocument`. */
  get<P extends string>(pattern: P): Promise<Match<P>>;
  get(pattern?: string): Promise<unknown> {
    return this.read(pattern, 'get', this.required);
  }

  /** As `get`, but `undefined` at the end. */
  find(): Promise<XmlEvent | undefined>;
  find<P extends string>(pattern: P): Promise<Match<P> | undefined>;
  find(pattern?: string): Promise<unknown> {
    return this.read(pattern, 'get', this.optional);
  }

  /** What `get` would return, or throw. The cursor stays, and no rule fires. */
  peek(): Promise<XmlEvent>;
  peek<P extends string>(pattern: P): Promise<Match<P>>;
  peek(pattern?: string): Promise<unknown> {
    try {
      return this.session.gate.run(peek(this.session, this.view, this.plan(pattern)), (value) => {
        if (value === END) throw this.endError();
        return value;
      });
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Passes one event, or everything through the next match. */
  skip(pattern?: string): Promise<void> {
    return this.read(pattern, 'skip', (value) => void this.required(value));
  }

  /** Consumes the rest of the open element, and returns its text. */
  text(): Promise<string> {
    return this.rest('text') as Promise<string>;
  }

  /** Consumes the rest of the open element, and returns it as a tree. Before the root, that is the root. */
  element(): Promise<Element> {
    return this.rest('element') as Promise<Element>;
  }

  /** `get` until the end. */
  each(options?: LoopOptions): AsyncIterableX<XmlEvent>;
  each<P extends string>(pattern: P, options?: LoopOptions): AsyncIterableX<Match<P>>;
  each(pattern: undefined, options?: LoopOptions): AsyncIterableX<XmlEvent>;
  each(pattern?: string | LoopOptions, options?: LoopOptions): AsyncIterableX<unknown> {
    if (typeof pattern === 'object' && pattern !== null) return this.each(undefined, pattern);
    return this.loop(this.plan(pattern), 'get', options, () => ({ convert: (match) => match }));
  }

  /** A plain object for each matching element, with a field for each of the shape's. */
  records<const S extends Shape>(pattern: string, shape: S, options?: LoopOptions): AsyncIterableX<RecordOf<S>> {
    const plan = this.elementPlan(pattern, 'records()');
    const reader = new ShapeReader(shape, this.session.cursor.options);
    const convert = (match: unknown): RecordOf<S> => {
      if (match instanceof Element) return reader.read(match) as RecordOf<S>;
      throw invalidArgument(`records() needs whole elements, and "${pattern}" matched something else`);
    };
    return this.loop(plan, reader.handsOutElements ? 'get' : 'glance', options, () => ({ convert }));
  }

  /** A reader for each matching element, confined to it. What the loop's body leaves unread is skipped. */
  within(pattern: string, options?: LoopOptions): AsyncIterableX<Confined<this>> {
    const { session } = this;
    return this.loop(this.elementPlan(pattern, 'within()'), 'enter', options, () => {
      let inner: this | undefined;
      return {
        convert: (tag) => {
          const view = { depth: session.cursor.depth, start: session.cursor.index - 1, ended: false };
          inner = Reflect.construct(this.constructor, [session, view, true]) as this;
          return Object.assign(inner, { tag: tag as StartElement });
        },
        afterBody() {
          const left = inner;
          inner = undefined;
          if (left) session.abandon(left.view, () => left.removeRules());
        },
      };
    });
  }

  /** Adds a rule, which fires as events pass from here on. Returns a function that removes it. */
  on<P extends string>(pattern: P, action: Action<ActionMatch<P>, C> | Stage | RuleSet<C>): () => void;
  on(ruleSet: Pairs<C>): () => void;
  on<K1 extends string, K2 extends string, K3 extends string, K4 extends string>(
    ruleSet: TypedRuleSet<C, K1, K2, K3, K4>,
  ): () => void;
  on(ruleSet: RuleSet<C>): () => void;
  on(first: unknown, action?: unknown): () => void {
    const { cursor } = this.session;
    const { depth } = this.view;
    const rules = compileRules(typeof first === 'string' ? [[first, action]] : first, cursor.options, depth > 0);
    if (depth > 0 && this.session.isOver(this.view)) return ignore;
    const remove = cursor.rules.registry.add(rules, depth);
    if (depth > 0) this.removers = [...(this.removers ?? []), remove];
    return remove;
  }

  /** Stops reading, and releases the source. A confined reader only gives up the rest of its element. */
  async close(): Promise<void> {
    if (this.view.depth > 0) this.view.ended = true;
    else await this.session.cursor.close();
  }

  private removeRules(): void {
    for (const remove of this.removers ?? []) remove();
  }

  /** `undefined` stands for every event. */
  private plan(pattern: string | undefined): Plan | undefined {
    const plan = pattern === undefined ? undefined : this.compile(pattern);
    return plan?.isEveryEvent ? undefined : plan;
  }

  private compile(pattern: string): Plan {
    return compilePattern(pattern, this.session.cursor.options, { confined: this.view.depth > 0 });
  }

  private elementPlan(pattern: string, user: string): Plan {
    const plan = this.compile(pattern);
    checkSelectsElements(plan, user);
    return plan;
  }

  private read<R>(pattern: string | undefined, purpose: Purpose, finish: (value: unknown) => R): Promise<R> {
    try {
      return this.readPlan(this.plan(pattern), purpose, finish);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private readPlan<R>(plan: Plan | undefined, purpose: Purpose, finish: (value: unknown) => R): Promise<R> {
    const { session, view } = this;
    if (session.isSimple(view)) {
      if (plan === undefined) return session.gate.settle(session.takeQuickly(), finish);
      const gets = purpose === 'get' || purpose === 'glance';
      const element = gets ? session.takeElementQuickly(view, plan, purpose === 'get') : undefined;
      if (element !== undefined) return session.gate.settle(element, finish);
    }
    return session.gate.run(session.next(view, plan, purpose), finish);
  }

  private rest(as: 'text' | 'element'): Promise<unknown> {
    const { session, view } = this;
    return session.gate.run(session.rest(view, as, this.compile('/start::*')), this.required);
  }

  private orUndefined(value: unknown): unknown {
    if (value !== END) return value;
    this.hasMetEnd = true;
    return undefined;
  }

  private orThrow(value: unknown): unknown {
    if (this.orUndefined(value) === undefined) throw this.endError();
    return value;
  }

  private endError(): XmlError {
    const { tag } = this as { tag?: StartElement };
    if (tag) {
      const reason = `<${tag.name}> has no further match; find() gives undefined in place of this error`;
      return new XmlError('END_OF_ELEMENT', reason, { line: tag.line, column: tag.column, path: this.path });
    }
    const error = new EndOfDocument();
    endings.set(error, this.session);
    return error;
  }

  private loop<T>(
    plan: Plan | undefined,
    purpose: Purpose,
    options: LoopOptions | undefined,
    start: () => { convert(match: unknown): T; afterBody?(): void },
  ): AsyncIterableX<T> {
    const { cursor } = this.session;
    const closes = !this.isLent && !options?.keepOpen;
    return new Loop<T>(() => {
      const { convert, afterBody } = start();
      const finish = (match: unknown): IteratorResult<T, undefined> => {
        if (this.optional(match) === undefined) return DONE;
        try {
          return { done: false, value: convert(match) };
        } catch (error) {
          if (closes) cursor.fail(error);
          throw error;
        }
      };
      let hasBegun = false;
      return {
        next: () => {
          afterBody?.();
          // A loop that closes its own reader has simply ended.
          if (hasBegun && cursor.closed) return Promise.resolve(DONE);
          hasBegun = true;
          return this.readPlan(plan, purpose, finish);
        },
        leave: () => {
          afterBody?.();
          return closes ? this.close() : undefined;
        },
        abort: (reason) => cursor.fail(reason),
      };
    });
  }
}

Object.defineProperty(Reader.prototype, DISPOSE, { value: Reader.prototype.close, writable: true, configurable: true });

/** A filter's reader. What it skips passes on; what it gets is its own to put or leave out. */
export class FilterReader extends Reader<FilterContext> {
  /** Writes content at the cursor. Awaiting it keeps the filter from running ahead of its output. */
  put(...content: Content[]): Promise<void> {
    const { cursor } = this.session;
    const { outbox } = cursor;
    try {
      if (!cursor.closed) cursor.checkAlive();
      if (outbox) putContent(content, outbox);
    } catch (error) {
      cursor.fail(error);
      return handled(Promise.reject(error));
    }
    return handled(Promise.resolve(cursor.relieve()));
  }
}
