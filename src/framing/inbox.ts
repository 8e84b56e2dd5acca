import type { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { EndOfDocument, XmlError } from '../model/errors.js';
import { isClosedError } from '../model/flow.js';
import { limitExceeded, type PatternOptions, positive, resolveLimits, type StageOptions } from '../model/options.js';
import { DONE, Loop } from '../reader/loop.js';
import { deferred, type Failure, ignore, onAbort } from '../support/promises.js';
import type { Element } from '../tree/element.js';
import { compileQuery, locate } from '../tree/query.js';
import { isNodes } from '../xpath/ast.js';
import { evaluate, select } from '../xpath/evaluate.js';
import type { XNode } from '../xpath/nodes.js';

export interface WaitOptions {
  /** In milliseconds. After it the call rejects with the code `TIMEOUT`, and no stanza is lost. */
  readonly timeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  /** The values of `$name` for this pattern. */
  readonly variables?: PatternOptions['variables'];
}

export type StanzaTest = (stanza: Element) => boolean;

/** A pattern starts at the stanza itself: `message[body]`, `iq/query`. It matches if it finds anything. */
export function stanzaTest(pattern: string | undefined, options: PatternOptions): StanzaTest {
  if (pattern === undefined) return () => true;
  const { expr } = compileQuery(pattern, options);
  return (stanza) => {
    const document = locate(stanza, false).parent as XNode;
    return isNodes(expr) ? select(expr, document, true).length > 0 : Boolean(evaluate(expr, document));
  };
}

/** Calls back after a time-out or an abort. Returns a function that calls it off. */
export function onDeadline(
  { timeout, signal }: WaitOptions,
  awaited: string,
  giveUp: (error: unknown) => void,
): () => void {
  const expire = (): void => giveUp(new XmlError('TIMEOUT', `Waited ${timeout} ms for ${awaited} in vain`));
  const waits = timeout !== undefined && timeout < 2 ** 31;
  const timer = waits ? setTimeout(expire, timeout === 0 ? 0 : positive(timeout, 'timeout')) : undefined;
  const unlisten = onAbort(signal, giveUp);
  return () => {
    clearTimeout(timer);
    unlisten();
  };
}

interface Waiter {
  readonly test: StanzaTest;
  /** It may give up, so what it skips must be kept until it has its match. */
  readonly mayGiveUp: boolean;
  settle(stanza: Element | undefined, error?: unknown): void;
}

/** Stanzas that have arrived, and the calls that wait for some. */
export class Inbox {
  private queue: { readonly stanza: Element; readonly size: number }[] = [];
  private size = 0;
  private readonly limit: number;
  private readonly waiters = new Set<Waiter>();
  /** The loops that are running, also while their bodies are. */
  private readonly loops = new Set<StanzaTest>();
  private failure: Failure | undefined = undefined;

  /** `onDemand` hears that somebody wants more, or that there is room again. */
  constructor(
    private readonly options: StageOptions,
    private readonly onDemand: () => void,
  ) {
    this.limit = resolveLimits(options.limits).backlog;
  }

  get hasWaiters(): boolean {
    return this.waiters.size > 0;
  }

  /** A loop has fallen so far behind that reading should wait. */
  get isFull(): boolean {
    return this.size > this.limit && this.loops.size > 0;
  }

  /** Whether a call that waits, or a running loop, is going to get this stanza. */
  wants(stanza: Element): boolean {
    return [...this.waiters].some(({ test }) => test(stanza)) || [...this.loops].some((test) => test(stanza));
  }

  /** Returns whether a waiting call took it. */
  add(stanza: Element, size: number): boolean {
    const waiters = [...this.waiters];
    const taker = waiters.find(({ test }) => test(stanza));
    if (taker) {
      this.skip(this.queue.length, taker.test);
      taker.settle(stanza);
      return true;
    }
    if (waiters.length > 0 && !waiters.some(({ mayGiveUp }) => mayGiveUp) && !this.wants(stanza)) return false;
    this.queue.push({ stanza, size });
    this.size += size;
    if (this.size <= this.limit) return false;
    const error = limitExceeded('Too many stanzas came that get() did not want', 'backlog', this.limit);
    const impatient = waiters.filter(({ mayGiveUp }) => mayGiveUp);
    for (const waiter of impatient) waiter.settle(undefined, error);
    // A program that only has callbacks never comes for these, so the older half goes.
    if (impatient.length === 0) this.skip(this.queue.length >> 1, undefined);
    return false;
  }

  /** What has arrived can still be got; then every call rejects with this error. */
  fail(error: unknown): void {
    this.failure ??= { error };
    for (const waiter of this.waiters) waiter.settle(undefined, this.failure.error);
  }

  async get(pattern: string | undefined, options: WaitOptions = {}): Promise<Element> {
    const variables = { ...this.options.variables, ...options.variables };
    const test = stanzaTest(pattern, options.variables ? { ...this.options, variables } : this.options);
    return this.take(test, options, pattern === undefined ? 'a stanza' : `"${pattern}"`);
  }

  /** Ends when the stream has ended in good order. */
  each(pattern: string | undefined): AsyncIterableX<Element> {
    const shared = stanzaTest(pattern, this.options);
    return new Loop<Element>(() => {
      const test: StanzaTest = (stanza) => shared(stanza);
      let interrupt = ignore as (error: unknown) => void;
      let aborted: Failure | undefined;
      const leave = (): undefined => {
        this.loops.delete(test);
        interrupt(new EndOfDocument());
        this.onDemand();
      };
      this.loops.add(test);
      const next = async (): Promise<IteratorResult<Element, undefined>> => {
        try {
          if (aborted) throw aborted.error;
          return { done: false, value: await this.take(test, {}, '', (cancel) => (interrupt = cancel)) };
        } catch (error) {
          leave();
          if (error instanceof EndOfDocument || isClosedError(error)) return DONE;
          throw error;
        }
      };
      const abort = (error: unknown): void => {
        aborted = { error };
        interrupt(error);
      };
      return { next, leave, abort };
    });
  }

  private take(
    test: StanzaTest,
    options: WaitOptions,
    awaited: string,
    onWait?: (cancel: (error: unknown) => void) => void,
  ): Promise<Element> {
    options.signal?.throwIfAborted();
    const index = this.queue.findIndex(({ stanza }) => test(stanza));
    if (index >= 0) {
      const [{ stanza, size }] = this.queue.splice(index, 1);
      this.size -= size;
      this.skip(index, test);
      this.onDemand();
      return Promise.resolve(stanza);
    }
    if (this.failure) return Promise.reject(this.failure.error);
    const { promise, resolve, reject } = deferred<Element>();
    const cancel = (error: unknown): void => waiter.settle(undefined, error);
    const callOff = onDeadline(options, awaited, cancel);
    const waiter: Waiter = {
      test,
      mayGiveUp: options.timeout !== undefined || options.signal !== undefined,
      settle: (stanza, error) => {
        callOff();
        this.waiters.delete(waiter);
        if (stanza) resolve(stanza);
        else reject(error);
      },
    };
    this.waiters.add(waiter);
    onWait?.(cancel);
    this.onDemand();
    return promise;
  }

  /** Forgets the first stanzas, but for those that a loop other than `own` is going to get. */
  private skip(count: number, own: StanzaTest | undefined): void {
    if (count === 0) return;
    const others = [...this.loops].filter((test) => test !== own);
    this.queue = this.queue.filter(({ stanza }, i) => i >= count || others.some((test) => test(stanza)));
    this.size = this.queue.reduce((sum, { size }) => sum + size, 0);
  }
}
