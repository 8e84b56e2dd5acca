import { describeValue, invalidArgument } from '../../model/errors.js';
import type { Progress } from '../../model/options.js';
import { ignore } from '../../support/promises.js';

export type Chunk = string | ArrayBufferView | ArrayBuffer;

/** What a web stream has, whichever library declares it. */
export interface WebStreamSource {
  getReader(): {
    read(): Promise<{ done: boolean; value?: Chunk | undefined }>;
    cancel(): Promise<void>;
    releaseLock(): void;
  };
}

/** A `Response`, or a `Request`. */
export interface BodySource {
  readonly body: WebStreamSource | null;
  readonly headers: { get(name: string): string | null };
}

export interface BlobSource {
  readonly size: number;
  readonly type: string;
  stream(): WebStreamSource;
}

/** XML text (a string is never a path), bytes, an iterable or stream of either, a `Response` or a `Blob`. */
export type Source = Chunk | Iterable<Chunk> | AsyncIterable<Chunk> | WebStreamSource | BodySource | BlobSource;

/** A source, opened. */
export interface Chunks {
  next(): PromiseLike<Step> | Step;
  /** `busy` says that a `next` has not settled, and may never. */
  release(busy: boolean): unknown;
  readonly charset?: string | undefined;
  readonly total?: number | undefined;
  /** For a source that knows better than the count of what it gave. */
  progress?(): Progress;
}

interface Step {
  done?: boolean | undefined;
  value?: unknown;
}

/** The key of a method by which a source of ours opens itself. */
export const OPEN = Symbol('open');

interface NodeReadable extends AsyncIterable<unknown> {
  on(event: 'error', listener: () => void): unknown;
  destroy(): unknown;
  resume(): unknown;
  iterator?(options: { destroyOnReturn: boolean }): AsyncIterator<unknown>;
  method?: unknown;
  headers?: Record<string, unknown>;
}

const has = (value: object, method: PropertyKey): boolean => typeof Reflect.get(value, method) === 'function';

export function charsetOf(contentType: unknown): string | undefined {
  return typeof contentType === 'string' ? /;\s*charset\s*=\s*["']?([^\s;"']+)/i.exec(contentType)?.[1] : undefined;
}

export function toChunk(value: unknown): string | Uint8Array | undefined {
  if (typeof value === 'string' || value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : undefined;
}

/** Reads nothing yet. */
export function openSource(source: Source): Chunks {
  const chunk = toChunk(source);
  if (chunk !== undefined) return Object.assign(fromIterator([chunk].values()), { total: chunk.length });
  if (typeof source === 'object' && source !== null) {
    if (has(source, OPEN)) return (source as unknown as { [OPEN](): Chunks })[OPEN]();
    if (has(source, 'getReader')) return fromWebStream(source as WebStreamSource);
    if (has(source, Symbol.asyncIterator)) {
      if (has(source, 'destroy') && has(source, 'on')) return fromNodeStream(source as unknown as NodeReadable);
      return fromIterator((source as AsyncIterable<Chunk>)[Symbol.asyncIterator]());
    }
    if (has(source, Symbol.iterator)) return fromIterator((source as Iterable<Chunk>)[Symbol.iterator]());
    if ('body' in source && 'headers' in source) return fromBody(source);
    if ('size' in source && has(source, 'stream')) {
      return { ...fromWebStream(source.stream()), charset: charsetOf(source.type), total: source.size };
    }
  }
  throw invalidArgument(
    `A source is XML text, bytes, an iterable or stream of them, a Response, a Blob or file(path), not ${describeValue(source)}`,
  );
}

function fromIterator(iterator: Iterator<unknown> | AsyncIterator<unknown>): Chunks {
  return {
    next: () => iterator.next(),
    release(busy) {
      // A generator answers `return` only after the `next` before it.
      const returned = Promise.resolve(iterator.return?.()).catch(ignore);
      return busy ? undefined : returned;
    },
  };
}

function fromWebStream(stream: WebStreamSource): Chunks {
  if ((stream as { locked?: boolean }).locked) throw invalidArgument('The stream or body has been read already');
  const reader = stream.getReader();
  return { next: () => reader.read(), release: () => reader.cancel().finally(() => reader.releaseLock()) };
}

function fromBody({ body, headers }: BodySource): Chunks {
  // A compressed body's length is not that of the bytes that arrive here.
  const total = headers.get('content-encoding') ? undefined : Number(headers.get('content-length')) || undefined;
  return { ...openSource(body ?? ''), charset: charsetOf(headers.get('content-type')), total };
}

function fromNodeStream(stream: NodeReadable): Chunks {
  // The iterator reports an error that came before the first read; without a listener it would end the process.
  stream.on('error', ignore);
  // Destroying a server's request would take the connection with it, and the answer could not be sent.
  const isRequest = typeof stream.method === 'string';
  const iterator = (isRequest && stream.iterator?.({ destroyOnReturn: false })) || stream[Symbol.asyncIterator]();
  const chunks = fromIterator(iterator);
  return {
    next: chunks.next,
    release(busy) {
      if (!isRequest) stream.destroy();
      else void Promise.resolve(chunks.release(false)).then(() => stream.resume());
      return isRequest ? undefined : chunks.release(busy);
    },
    charset: charsetOf(stream.headers?.['content-type']),
    total: Number(stream.headers?.['content-length']) || undefined,
  };
}
