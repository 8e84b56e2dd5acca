import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { type Chunks, OPEN } from '../input/sources/source.js';
import { describeValue, invalidArgument } from '../model/errors.js';
import type { Writable } from '../model/keep.js';
import type { Progress } from '../model/options.js';
import { handled, ignore } from '../support/promises.js';
import { gunzipIfNeeded } from './gunzip.js';
import { Pace } from './pace.js';

const CHUNK = 384 * 1024;

type Reading = Writable<Progress>;

/** A file as a source. It can be read any number of times, and is opened each time. */
export class FileSource implements AsyncIterable<Uint8Array> {
  /** @internal */
  constructor(readonly path: string | URL) {}

  /** The file's bytes, decompressed if they are gzip. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const chunks = this[OPEN]();
    try {
      for (let step = await chunks.next(); !step.done; step = await chunks.next()) {
        yield Buffer.from(step.value as Uint8Array);
      }
    } finally {
      await chunks.release(false);
    }
  }

  /** @internal */
  [OPEN](): Chunks {
    const progress: Reading = { bytes: 0, total: undefined };
    return unpacked(readFile(this.path, progress), progress);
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

async function* readFile(path: string | URL, progress: Reading): AsyncGenerator<Buffer> {
  const handle = await open(path);
  try {
    const stats = await handle.stat();
    if (stats.isFile()) progress.total = stats.size;
    for await (const chunk of readAhead(handle, stats.isFile())) {
      progress.bytes += chunk.length;
      yield chunk;
    }
  } catch (error) {
    // The system's message for a failed read does not say which file it was.
    if (error instanceof Error && 'syscall' in error) error.message += ` '${path}'`;
    throw error;
  } finally {
    await handle.close();
  }
}

/** Two buffers take turns, so a chunk stays as it is while the next is read. A pipe is read only on demand. */
async function* readAhead(handle: FileHandle, isRegular: boolean): AsyncGenerator<Buffer> {
  const buffers = [Buffer.allocUnsafeSlow(CHUNK), Buffer.allocUnsafeSlow(CHUNK)];
  const pace = new Pace();
  const next = async (): Promise<Buffer> => {
    const [buffer] = buffers.reverse();
    const patient = async (): Promise<number> => (await handle.read(buffer, 0, CHUNK, null)).bytesRead;
    const blocking = (): number => readSync(handle.fd, buffer, 0, CHUNK, null);
    return buffer.subarray(0, await (isRegular ? pace.call(blocking, patient) : patient()));
  };
  for (let chunk = await next(); chunk.length > 0; ) {
    const reading = isRegular && !pace.mayBlock ? handled(next()) : undefined;
    yield chunk;
    // Timers and sockets get their turn, as they would during a read by the pool.
    if (isRegular && !reading) await new Promise(setImmediate);
    chunk = await (reading ?? next());
  }
}

/** A stream that may be gzip. */
export function openStream(stream: Readable): Chunks {
  const progress: Reading = { bytes: 0, total: undefined };
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of stream) {
      progress.bytes += chunk.length;
      yield chunk;
    }
  }
  const chunks = unpacked(counted(), progress);
  return { ...chunks, release: (busy) => [stream.destroy(), chunks.release(busy)] };
}

function unpacked(raw: AsyncGenerator<Buffer>, progress: Reading): Chunks {
  const chunks = gunzipIfNeeded(raw);
  return {
    next: () => chunks.next(),
    progress: () => ({ ...progress }),
    async release(busy) {
      const returned = chunks.return(undefined).catch(ignore);
      // A read from a pipe or a terminal that is under way cannot be called off.
      if (!busy || progress.total !== undefined) await returned;
    },
  };
}
