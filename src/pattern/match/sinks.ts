// What becomes of a path's nodes. None of these keeps a node once it is decided.
import type { Scalar } from '../../model/options.js';
import type { Failure } from '../../support/promises.js';
import { detach } from '../../support/strings.js';
import type { XNode } from '../../xpath/nodes.js';
import type { NodeSink } from '../compile/graph.js';
import { type Condition, Eventual, known } from './eventual.js';
import { RunningCount } from './running-count.js';

type ValueOf = (node: XNode) => Eventual<string>;

/** Takes values in any order. */
export interface ValueSink {
  value(value: Scalar): void;
  /** With a failure, some values may be missing. */
  end(failure: Failure | undefined): void;
  readonly done: boolean;
}

const NO_TEXT: Eventual<string> = known('');

export class CountSink implements NodeSink {
  readonly done = false;
  readonly result = new RunningCount();

  add(_node: XNode, condition: Condition): void {
    this.result.add(condition);
  }

  lose(condition: Condition): void {
    this.result.add(condition);
  }

  end(): void {
    this.result.close();
  }
}

/** Passes on each node's value as soon as both it and the node's membership are certain. */
export class AnyOrderSink implements NodeSink {
  /** Counts the path itself until it ends. */
  private open = 1;
  private failure: Failure | undefined = undefined;
  private lastCondition: Condition | undefined = undefined;

  constructor(
    private readonly target: ValueSink,
    private readonly textOf: ValueOf | undefined,
  ) {}

  get done(): boolean {
    return this.target.done;
  }

  add(node: XNode, condition: Condition): void {
    if (this.textOf) this.await(condition, this.textOf(node));
    else if (condition !== this.lastCondition) this.await(condition, NO_TEXT);
    this.lastCondition = condition;
  }

  lose(condition: Condition): void {
    this.await(condition, NO_TEXT);
  }

  private await(condition: Condition, text: Eventual<string>): void {
    this.open++;
    condition.whenSettled(() => {
      this.failure ??= condition.failure;
      if (!condition.value) this.end();
      else {
        text.whenSettled(() => {
          this.failure ??= text.failure;
          if (text.value !== undefined) this.target.value(text.value);
          this.end();
        });
      }
    });
  }

  end(): void {
    if (--this.open === 0) this.target.end(this.failure);
  }
}

export class ExistsSink implements ValueSink {
  readonly result: Condition = new Eventual();

  get done(): boolean {
    return this.result.settled;
  }

  value(): void {
    this.result.resolve(true);
  }

  end(failure: Failure | undefined): void {
    if (failure) this.result.fail(failure);
    else this.result.resolve(false);
  }
}

/** Folds the nodes' values in document order. With `firstOnly`, the first one settles the result. */
export class InOrderSink<T> implements NodeSink {
  readonly result = new Eventual<T>();
  /** A node is certain to be in the result, so none after it can be the first. */
  private hasEnough = false;
  private ended = false;
  private queue: { condition: Condition; text: Eventual<string> }[] = [];
  private head = 0;
  private isWaiting = false;

  constructor(
    private readonly textOf: ValueOf,
    private total: T,
    private readonly fold: (total: T, text: string) => T,
    private readonly firstOnly: boolean,
  ) {}

  get done(): boolean {
    return this.result.settled;
  }

  add(node: XNode, condition: Condition): void {
    if (this.hasEnough || this.done) return;
    this.hasEnough = this.firstOnly && condition.value === true;
    this.enqueue(condition, this.textOf(node));
  }

  lose(condition: Condition): void {
    this.enqueue(condition, NO_TEXT);
  }

  end(): void {
    this.ended = true;
    this.drain();
  }

  private enqueue(condition: Condition, text: Eventual<string>): void {
    // Nodes that were refused while an earlier one is undecided need no place in the queue.
    while (this.queue.length > this.head + 1 && this.queue.at(-1)?.condition.value === false) this.queue.pop();
    this.queue.push({ condition, text });
    this.drain();
  }

  private drain(): void {
    if (this.isWaiting) return;
    for (; this.head < this.queue.length && !this.result.settled; this.head++) {
      const { condition, text } = this.queue[this.head];
      const awaited = condition.value ? text : condition;
      if (!awaited.settled) {
        this.isWaiting = true;
        awaited.whenSettled(() => {
          this.isWaiting = false;
          this.drain();
        });
        if (this.head > 64 && 2 * this.head > this.queue.length) this.compact();
        return;
      }
      if (awaited.failure) this.result.fail(awaited.failure);
      else if (condition.value) {
        this.total = this.fold(this.total, text.value as string);
        if (this.firstOnly) this.result.resolve(this.total);
      }
    }
    this.compact();
    if (this.ended) this.result.resolve(this.total);
  }

  private compact(): void {
    this.queue = this.queue.slice(this.head);
    this.head = 0;
  }
}

/** Keeps the distinct values of an absolute path, for the comparisons that start later. */
export class Recording implements ValueSink {
  readonly done = false;
  private readonly values = new Set<Scalar>();
  private listeners: ValueSink[] = [];
  private sweepAt = 16;
  private ending: { failure: Failure | undefined } | undefined = undefined;

  replay(listener: ValueSink): void {
    for (const value of this.values) {
      if (listener.done) return;
      listener.value(value);
    }
    if (this.ending) listener.end(this.ending.failure);
    else if (this.listeners.push(listener) >= this.sweepAt) {
      this.listeners = this.listeners.filter(({ done }) => !done);
      this.sweepAt = 16 + 2 * this.listeners.length;
    }
  }

  value(value: Scalar): void {
    if (this.values.has(value)) return;
    this.values.add(typeof value === 'string' ? detach(value) : value);
    for (const listener of this.listeners) listener.value(value);
  }

  end(failure: Failure | undefined): void {
    this.ending = { failure };
    for (const listener of this.listeners.splice(0)) listener.end(failure);
  }
}
