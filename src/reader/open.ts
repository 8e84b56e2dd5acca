import type { Source } from '../input/sources/source.js';
import { SourceFeed } from '../input/sources/source-feed.js';
import { invalidArgument } from '../model/errors.js';
import { batchFeed, type Feed } from '../model/flow.js';
import { mergeOptions, type ReadOptions, type StageOptions } from '../model/options.js';
import { Element } from '../tree/element.js';
import { type FilterReader, Reader } from './reader.js';
import { ReaderFeed } from './reader-feed.js';

/** A source that gives events, not text. */
export class EventSource {
  declare protected readonly isEventSource: true;
  /** @internal */
  readonly open: () => Opened;

  /** @internal */
  constructor(open: () => Opened) {
    this.open = open;
  }
}

/** All that can be read: text and bytes in their many forms, an element, a reader, `generate` and `documents`. */
export type Input = Source | Element | Reader | FilterReader | EventSource | AsyncIterable<Reader>;

export interface Opened {
  readonly feed: Feed;
  /** For the stages that read the feed. */
  readonly options: StageOptions;
  readonly signal?: AbortSignal | undefined;
}

/** What is behind each result of `documents`. */
export const documentStreams = new WeakMap<object, Opened>();

export function openInput(input: Input, options: ReadOptions, user: 'read' | 'run' | 'documents'): Opened {
  if (typeof options !== 'object' || options === null) throw invalidArgument('The options are an object');
  let opened = documentStreams.get(input as object);
  if (opened) {
    if (user === 'read') throw invalidArgument('read() takes one document; loop over documents(), or give it to run()');
  } else if (input instanceof EventSource) opened = input.open();
  else if (input instanceof Reader)
    opened = {
      feed: new ReaderFeed(input as Reader),
      options: input.session.cursor.options,
      signal: input.session.cursor.signal,
    };
  else if (input instanceof Element)
    opened = { feed: batchFeed(input.asDocument()), options: input.origin?.options ?? {} };
  else opened = { feed: new SourceFeed(input as Source, options, user === 'documents'), options: {} };
  return { feed: opened.feed, options: mergeOptions(opened.options, options), signal: options.signal ?? opened.signal };
}
