import { type Deferred, deferred, type Failure } from '../support/promises.js';
import { XmlError } from './errors.js';
import type { Attribute, XmlEvent } from './events.js';
import type { StageOptions } from './options.js';

/** Events in order. Never empty, never changed, and never running on past an `endDocument`. */
export type Batch = readonly XmlEvent[];

/** Where a stage's events come from. */
export interface Feed extends Producer {
  /** The next batch, or `undefined` at the end. Asking for it says that the one before is done with. */
  next(): Promise<Batch | undefined>;
  /** Releases what is behind the feed; a `next` that waits rejects. Never fails. */
  close(): Promise<void>;
  /** Hears who reads it. */
  readBy?(reading: Reading): void;
}

/** Where a stage stands in its input. */
export interface Reading {
  /** How many of the events that it was given it has not passed yet. */
  readonly unread: number;
}

/** A stage runs up to a batch ahead of the next. This lets what it does count from where it stands. */
export interface Producer {
  /** If this stage or one before it is running, calls back once all that it has passed is delivered, and returns true. */
  defer?(callback: () => void): boolean;
}

/** Where a stage's events go. */
export interface Outlet {
  /** Resolves when the receiver wants more, or has gone. */
  write(batch: Batch): Promise<void>;
  /** The receiver wants nothing more. */
  readonly closed: boolean;
  producer?: Producer | undefined;
}

/** Work that becomes visible only when the whole run has succeeded. */
export interface Pending {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** What the stages of one run share. */
export interface Job {
  readonly options: StageOptions;
  readonly pending: Pending[];
  /** Cancels the run. */
  readonly signal?: AbortSignal | undefined;
  /** Set if the output goes back into a larger document: the namespace declarations in force there. */
  readonly surroundings?: readonly Attribute[] | undefined;
}

export type StageBody<R> = (input: Feed, output: Outlet | undefined, job: Job) => Promise<R>;

/** A step of a run, with the result `R`. It holds no state between runs. */
export class Stage<R = unknown> {
  declare protected readonly result: R;
  /** @internal */
  readonly start: StageBody<R>;
  /** @internal It is there for its output, not for its result. */
  readonly isFilter: boolean;

  /** @internal */
  constructor(start: StageBody<R>, isFilter = false) {
    this.start = start;
    this.isFilter = isFilter;
  }
}

export function closedError(): XmlError {
  return new XmlError('CLOSED', 'The reader is closed');
}

export function isClosedError(error: unknown): boolean {
  return error instanceof XmlError && error.code === 'CLOSED';
}

export function batchFeed(events: Batch): Feed {
  let batch: Batch | undefined = events;
  return {
    async next() {
      const next = batch;
      batch = undefined;
      return next;
    },
    async close() {},
  };
}

/** Hands batches from one stage to the next, one at a time, so that the two move in step. */
export class Channel implements Feed, Outlet {
  closed = false;
  producer: Producer | undefined = undefined;
  reading: Reading | undefined = undefined;
  private ended = false;
  private failure: Failure | undefined = undefined;
  private offered: Batch | undefined = undefined;
  private reader: Deferred<Batch | undefined> | undefined = undefined;
  private writer: Deferred<void> | undefined = undefined;

  /** `onClose` hears that the receiver has gone. */
  constructor(private readonly onClose?: () => void) {}

  write(batch: Batch): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.writer = deferred();
    if (this.reader) this.reader.resolve(batch);
    else this.offered = batch;
    this.reader = undefined;
    return this.writer.promise;
  }

  readBy(reading: Reading): void {
    this.reading = reading;
  }

  defer(callback: () => void): boolean {
    return this.producer?.defer?.(callback) ?? false;
  }

  end(): void {
    this.ended = true;
    this.reader?.resolve(undefined);
  }

  fail(error: unknown): void {
    this.failure ??= { error };
    this.reader?.reject(this.failure.error);
  }

  next(): Promise<Batch | undefined> {
    const batch = this.offered;
    this.offered = undefined;
    if (batch) return Promise.resolve(batch);
    this.writer?.resolve();
    if (this.failure) return Promise.reject(this.failure.error);
    if (this.ended) return Promise.resolve(undefined);
    this.reader = deferred();
    return this.reader.promise;
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.offered = undefined;
    if (!this.ended) this.fail(closedError());
    this.writer?.resolve();
    this.onClose?.();
  }
}

/** Runs `work`, then makes its pending files appear, or removes them if it failed. */
export async function runJob<R>({ options, signal }: Omit<Job, 'pending'>, work: (job: Job) => Promise<R>): Promise<R> {
  const job: Job = { options, signal, pending: [] };
  try {
    const result = await work(job);
    signal?.throwIfAborted();
    for (const pending of job.pending) await pending.commit();
    return result;
  } catch (error) {
    await Promise.allSettled(job.pending.map((pending) => pending.rollback()));
    throw error;
  }
}

/** A stage that runs beside its caller, which pushes batches to it. */
export class Branch<R> {
  readonly result: Promise<R>;
  private readonly channel = new Channel();
  private failure: Failure | undefined = undefined;

  /** `onFailure` hears of the stage's error at once, also between two writes. */
  constructor(stage: Stage<R>, output: Outlet | undefined, job: Job, onFailure?: (error: unknown) => void) {
    this.result = stage.start(this.channel, output, job).finally(() => this.channel.close());
    this.result.catch((error) => {
      this.failure = { error };
      onFailure?.(error);
    });
  }

  /** The stage has stopped reading. */
  get closed(): boolean {
    return this.channel.closed;
  }

  get unread(): number {
    return this.channel.reading?.unread ?? 0;
  }

  async write(batch: Batch): Promise<void> {
    await this.channel.write(batch);
    if (this.failure) throw this.failure.error;
  }

  end(): Promise<R> {
    this.channel.end();
    return this.result;
  }

  /** Resolves when the stage has let go of what it holds. */
  async abort(error: unknown): Promise<void> {
    this.channel.fail(error);
    await Promise.allSettled([this.result]);
  }
}
