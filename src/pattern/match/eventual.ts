import type { Failure } from '../../support/promises.js';

const queue: (() => void)[] = [];
let draining = false;

/** Listeners run from a queue, since a chain of cells is as long as the document is deep. */
export function notify(listeners: readonly (() => void)[]): void {
  for (const listener of listeners) queue.push(listener);
  if (draining) return;
  draining = true;
  try {
    for (let i = 0; i < queue.length; i++) queue[i]();
  } finally {
    queue.length = 0;
    draining = false;
  }
}

/** A value that later input may still have to decide. Unlike a promise, it settles synchronously. */
export class Eventual<T> {
  settled = false;
  /** `undefined` while the cell is open, and when it has failed. */
  value: T | undefined = undefined;
  failure: Failure | undefined = undefined;
  private listeners: (() => void)[] | undefined = undefined;

  resolve(value: T): this {
    return this.settle(value, undefined);
  }

  fail(failure: Failure): this {
    return this.settle(undefined, failure);
  }

  /** Settles as the computation ends. */
  attempt(compute: () => T): this {
    let value: T;
    try {
      value = compute();
    } catch (error) {
      return this.fail({ error });
    }
    return this.resolve(value);
  }

  whenSettled(listener: () => void): void {
    if (this.settled) listener();
    else if (this.listeners) this.listeners.push(listener);
    else this.listeners = [listener];
  }

  private settle(value: T | undefined, failure: Failure | undefined): this {
    if (this.settled) return this;
    this.settled = true;
    this.value = value;
    this.failure = failure;
    const { listeners } = this;
    this.listeners = undefined;
    if (listeners) notify(listeners);
    return this;
  }
}

export type Condition = Eventual<boolean>;

export const TRUE: Condition = new Eventual<boolean>().resolve(true);
export const FALSE: Condition = new Eventual<boolean>().resolve(false);

export function known<T>(value: T): Eventual<T> {
  return new Eventual<T>().resolve(value);
}

/** `decisive` settles the result alone, even where the other side has failed. */
function junction(a: Condition, b: Condition, decisive: boolean): Condition {
  if (a.value === decisive || b.value === !decisive || a === b) return a;
  if (b.value === decisive || a.value === !decisive) return b;
  const result = new Eventual<boolean>();
  const check = (): void => {
    if (a.value === decisive || b.value === decisive) result.resolve(decisive);
    else if (a.settled && b.settled) {
      const failure = a.failure ?? b.failure;
      if (failure) result.fail(failure);
      else result.resolve(!decisive);
    }
  };
  a.whenSettled(check);
  b.whenSettled(check);
  return result;
}

export const and = (a: Condition, b: Condition): Condition => junction(a, b, false);
export const or = (a: Condition, b: Condition): Condition => junction(a, b, true);

/** Settles `result` with a function of the cells' values, once all are known. */
export function combine<A, R>(
  cells: readonly Eventual<A>[],
  apply: (...values: A[]) => R,
  result = new Eventual<R>(),
): Eventual<R> {
  let open = cells.length;
  for (const cell of cells) {
    cell.whenSettled(() => {
      if (cell.failure) result.fail(cell.failure);
      else if (--open === 0 && !result.settled) result.attempt(() => apply(...cells.map(({ value }) => value as A)));
    });
  }
  return result;
}
