import { type Condition, combine, Eventual, known, notify } from './eventual.js';

/** A count that grows as conditions come true, and is known when no more can. */
export class RunningCount extends Eventual<number> {
  /** The count so far. */
  least = 0;
  private undecided = 0;
  private closed = false;
  /** Entries in a row that wait on one condition share one listener, so they take no more memory than one. */
  private run: { condition: Condition; size: number } | undefined = undefined;
  private watchers: { count: number; listener: () => void }[] = [];
  private lowestWatched = Number.POSITIVE_INFINITY;
  /** The count of the entries so far, while some of them are undecided. */
  private prefix: Eventual<number> | undefined = undefined;

  add(condition: Condition): void {
    if (condition.settled) this.count(condition, 1);
    else if (this.run?.condition === condition) this.run.size++;
    else {
      const run = { condition, size: 1 };
      this.run = run;
      this.undecided++;
      condition.whenSettled(() => {
        this.undecided--;
        this.count(condition, run.size);
      });
    }
  }

  /** Adds an entry, and gives the position that it has if it counts. */
  addNumbered(condition: Condition): Eventual<number> {
    if (this.failure) return this;
    const before = this.undecided > 0 ? this.prefix : undefined;
    const position = before ? combine([before], (count) => count + 1) : known(this.least + 1);
    this.add(condition);
    this.prefix = undefined;
    if (this.undecided > 0) {
      this.prefix = combine<number | boolean, number>(
        [position, condition],
        (at, counts) => Number(at) - (counts ? 0 : 1),
      );
    }
    return position;
  }

  close(): void {
    this.closed = true;
    if (this.undecided === 0) this.resolve(this.least);
  }

  /** Calls the listener once the count is at least `count`, if it ever is. */
  whenAtLeast(count: number, listener: () => void): void {
    if (this.least >= count) listener();
    else if (count < Number.POSITIVE_INFINITY) {
      this.watchers.push({ count, listener });
      this.lowestWatched = Math.min(this.lowestWatched, count);
    }
  }

  private count(condition: Condition, size: number): void {
    if (condition.failure) this.fail(condition.failure);
    if (condition.value) this.least += size;
    if (this.least >= this.lowestWatched) {
      const due = this.watchers.filter(({ count }) => count <= this.least);
      this.watchers = this.watchers.filter(({ count }) => count > this.least);
      this.lowestWatched = this.watchers.reduce(
        (lowest, { count }) => Math.min(lowest, count),
        Number.POSITIVE_INFINITY,
      );
      notify(due.map(({ listener }) => listener));
    }
    if (this.closed) this.close();
  }
}
