import { createReadStream, type PathLike } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { type Chunks, OPEN } from '../input/source.js';
import { describeValue, invalidArgument } from '../model/errors.js';
import { ignore } from '../model/promises.js';
import { gunzipIfNeeded } from './gunzip.js';

/** A file as a source. It can be read any number of times, and is opened each time. */
export class FileSource implements AsyncIterable<Uint8Array> {
  /** @internal */
  constructor(readonly path: string | URL) {}

  /** The file's bytes, decompressed if they are gzip. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const chunks = this[OPEN]();
    try {
      for (let step = await chunks.next(); !step.done; step = await chunks.next()) yield step.value as Uint8Array;
    } finally {
      await chunks.release(false);
    }
  }

  /** @internal */
  [OPEN](): Chunks {
    return openStream(() => createReadStream(this.path), this.path);
  }
}

/** A file to read. gzip is recognised by its first bytes, whatever the name. */
export function file(path: string | URL): FileSource {
  checkPath(path, 'file()');
  return new FileSource(path);
}

export function checkPath(path: unknown, user: string): void {
  if ((typeof path === 'string' && path !== '') || path instanceof URL) return;
  throw invalidArgument(`${user} takes a path or a file: URL, not ${describeValue(path)}`);
}

/** The chunks of a stream that may be gzip. `path` is where to find its size. */
export function openStream(create: () => Readable, path?: PathLike): Chunks {
  let stream: Readable | undefined;
  let bytes = 0;
  let total: number | undefined;
  let isReleased = false;
  async function* raw(): AsyncGenerator<Buffer> {
    if (path) total = (await stat(path)).size || undefined;
    if (isReleased) return;
    stream = create();
    for await (const chunk of stream) {
      bytes += chunk.length;
      yield chunk;
    }
  }
  const chunks = gunzipIfNeeded(raw());
  return {
    next: () => chunks.next(),
    progress: () => ({ bytes, total }),
    async release(busy) {
      isReleased = true;
      const closing = stream && !stream.closed ? new Promise((resolve) => stream?.once('close', resolve)) : undefined;
      stream?.destroy();
      const returned = chunks.return(undefined).catch(ignore);
      // A read from a pipe or a terminal that is under way cannot be called off.
      if (!busy && total !== undefined) await Promise.all([returned, closing]);
    },
  };
}
