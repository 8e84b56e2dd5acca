import { Channel, closedError, type Feed } from '../model/flow.js';
import type { PatternOptions } from '../model/options.js';
import { Outbox } from '../output/outbox.js';
import { EventSource } from '../reader/open.js';
import { type Failure, handled } from '../support/promises.js';
import type { Content } from '../tree/content.js';
import { putContent } from '../tree/walk.js';
import { checkFunction } from './routines.js';

/** What the routine of `generate` writes with. */
export interface Output {
  /** Awaiting it keeps the routine from running ahead of its readers. It rejects once they have gone. */
  put(...content: Content[]): Promise<void>;
}

/** A source whose routine only puts. The routine starts when the first event is needed. */
export function generate(main: (xml: Output) => unknown, options: PatternOptions = {}): EventSource {
  checkFunction(main, 'generate()');
  return new EventSource(() => ({ feed: generatedFeed(main, options), options }));
}

function generatedFeed(main: (xml: Output) => unknown, { namespaces }: PatternOptions): Feed {
  const channel = new Channel();
  let failure: Failure | undefined;
  const fail = (error: unknown): void => {
    failure ??= { error };
  };
  const outbox = new Outbox(channel, namespaces, fail);
  const put = async (content: Content[]): Promise<void> => {
    try {
      if (failure || channel.closed) throw failure ? failure.error : closedError();
      putContent(content, outbox);
    } catch (error) {
      fail(error);
      throw error;
    }
    const full = outbox.relieve();
    if (full) await full;
  };
  const produce = async (): Promise<void> => {
    try {
      await main({ put: (...content) => handled(put(content)) });
      if (!failure) outbox.finish();
    } catch (error) {
      fail(error);
    }
    // The end of the document must not go out before a failure does.
    if (failure && outbox.events.at(-1)?.type === 'endDocument') outbox.events.pop();
    await outbox.flush();
    if (failure) channel.fail(failure.error);
    else channel.end();
  };
  let isStarted = false;
  return {
    next() {
      const batch = channel.next();
      if (!isStarted && !channel.closed) void produce();
      isStarted = true;
      return batch;
    },
    close: () => channel.close(),
  };
}
