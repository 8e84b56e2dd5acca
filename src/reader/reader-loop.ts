import type { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { XmlError } from '../model/errors.js';
import { warn } from '../model/warnings.js';
import { DONE, Loop } from './loop.js';
import { END, type Reads } from './reads.js';

export interface LoopOptions {
  /** Leaving the loop early does not close the reader. */
  readonly keepOpen?: boolean | undefined;
}

/** One pass of a loop over a reader. */
export interface Rounds<T> {
  read<R>(finish: (match: unknown) => R): Promise<R>;
  convert(match: unknown): T;
  afterBody?(): void;
  /** It has run to its end. */
  atEnd(): void;
}

const closedByLoop = new WeakSet<Reads>();

/** With `closes`, leaving the loop early closes the reader. */
export function readerLoop<T>(reads: Reads, closes: boolean, start: () => Rounds<T>): AsyncIterableX<T> {
  const { loader, cursor } = reads;
  return new Loop<T>(() => {
    const { read, convert, afterBody, atEnd } = start();
    const finish = (match: unknown): IteratorResult<T, undefined> => {
      if (match === END) {
        atEnd();
        return DONE;
      }
      try {
        return { done: false, value: convert(match) };
      } catch (error) {
        if (closes) loader.fail(error);
        throw error;
      }
    };
    let hasBegun = false;
    return {
      next() {
        afterBody?.();
        // A loop that closes its own reader has simply ended.
        if (hasBegun && loader.closed) {
          if (closedByLoop.delete(reads)) warn(cursor.options, cutShort(cursor.path));
          return Promise.resolve(DONE);
        }
        hasBegun = true;
        return read(finish);
      },
      leave() {
        afterBody?.();
        if (closes && !loader.closed) closedByLoop.add(reads);
        return closes ? loader.close() : undefined;
      },
      abort: (reason) => loader.fail(reason),
    };
  });
}

function cutShort(path: string): XmlError {
  const reason =
    'This loop ends early, since leaving another loop on the same reader has closed it; give that one { keepOpen: true }';
  return new XmlError('CLOSED_BY_LOOP', reason, { path });
}
