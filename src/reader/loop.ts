import { AsyncIterableX } from 'ix/asynciterable/asynciterablex';

export const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

export interface LoopSteps<T> {
  next(): Promise<IteratorResult<T, undefined>>;
  /** The loop was left before its end. */
  leave(): Promise<void> | undefined;
  abort(reason: unknown): void;
}

/** An ix iterable that calls straight through to the reader, with no generator in between. */
export class Loop<T> extends AsyncIterableX<T> {
  constructor(private readonly start: () => LoopSteps<T>) {
    super();
  }

  [Symbol.asyncIterator](signal?: AbortSignal): AsyncIterableIterator<T> {
    const steps = this.start();
    const abort = (): void => steps.abort(signal?.reason);
    let isLeft = false;
    const next = (): Promise<IteratorResult<T, undefined>> => (isLeft ? Promise.resolve(DONE) : steps.next());
    const nextUnlessAborted = (): Promise<IteratorResult<T, undefined>> => {
      if (signal?.aborted) abort();
      signal?.addEventListener('abort', abort);
      return next().finally(() => signal?.removeEventListener('abort', abort));
    };
    return {
      next: signal ? nextUnlessAborted : next,
      async return() {
        if (!isLeft) {
          isLeft = true;
          await steps.leave();
        }
        return DONE;
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }
}
