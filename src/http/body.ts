// What the middleware and the fetch-style filter share.
import { pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { transform } from '../compose/transform.js';
import { charsetOf, OPEN, openSource, type Source, type Warn } from '../input/sources/source.js';
import { invalidArgument, XmlError } from '../model/errors.js';
import type { Stage } from '../model/flow.js';
import type { ReadOptions } from '../model/options.js';
import type { PrintOptions } from '../output/printer.js';
import { checkStages } from '../stages/pipeline.js';
import { checkFunction } from '../stages/routines.js';
import { ignore } from '../support/promises.js';

type Choice = Stage | readonly Stage[] | undefined | null;

export interface HttpOptions<Request> extends Omit<ReadOptions, 'signal'> {
  /** Stages for every XML response. */
  readonly filters?: readonly Stage[] | undefined;
  /** Picks stages for one request. They run before `filters`. */
  readonly machine?: ((request: Request) => Choice | PromiseLike<Choice>) | undefined;
  /** The output is always UTF-8. */
  readonly output?: Omit<PrintOptions, 'encoding'> | undefined;
  /** Hears of a fault, of which the client learns nothing. By default it is printed to the console. */
  readonly onError?: ((error: unknown, request: Request) => void) | undefined;
}

/** These describe the bytes that went in, not those that come out. */
export const STALE_HEADERS = [
  'content-length',
  'content-encoding',
  'transfer-encoding',
  'etag',
  'accept-ranges',
  'content-md5',
  'digest',
  'content-digest',
  'repr-digest',
];

export const FAULT_TEXT = 'Internal Server Error';
export const FAULT_HEADERS = { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store' };

export function checkOptions<R>(options: HttpOptions<R>): void {
  if (!options?.filters && !options?.machine) throw invalidArgument('Give filters, a machine function, or both');
  checkStages([options.filters ?? []].flat(), 'filters');
  if (options.machine) checkFunction(options.machine, 'machine');
}

export function hasXmlBody(method: string | undefined, status: number, contentType: string): boolean {
  if (method === 'HEAD' || status < 200 || [204, 205, 206, 304].includes(status)) return false;
  return /^\s*[^\s/;]+\/(?:[^\s;]*\+)?xml\s*(?:;|$)/i.test(contentType);
}

export function asUtf8(contentType: string): string {
  return `${contentType.replace(/\s*;\s*charset\s*=\s*(?:"[^"]*"|[^;]*)/gi, '')}; charset=utf-8`;
}

export function stagesOf<R>(choice: Choice, { filters = [] }: HttpOptions<R>): Stage[] {
  return [choice ?? [], filters].flat();
}

export function report<R>({ onError }: HttpOptions<R>, error: unknown, request: R): void {
  if (onError) onError(error, request);
  else console.error(error);
}

export interface Body {
  readonly chunks: AsyncIterable<Uint8Array>;
  readonly contentType: string;
  readonly contentEncoding: string;
}

export interface BodySink {
  /** Called once, before any text. `length` is there if the whole body is. */
  start(length: number | undefined): void;
  write(text: string): Promise<void> | undefined;
}

const MOST_HELD = 64 * 1024;

/**
 * Streams a body through stages. The first text is held for as long as more comes at once, so that a short document
 * with a fault has sent nothing yet.
 */
export async function filterBody<R>(
  body: Body,
  stages: Stage[],
  sink: BodySink,
  options: HttpOptions<R>,
  signal: AbortSignal,
): Promise<void> {
  let held: string | undefined = '';
  let timer: NodeJS.Immediate | undefined;
  const release = (isWhole: boolean): Promise<void> | undefined => {
    const text = held;
    if (text === undefined) return undefined;
    held = undefined;
    sink.start(isWhole ? Buffer.byteLength(text) : undefined);
    return text === '' ? undefined : sink.write(text);
  };
  const output = (text: string): Promise<void> | undefined => {
    if (held === undefined) return sink.write(text);
    held += text;
    timer ??= setImmediate(() => release(false));
    return held.length > MOST_HELD ? release(false) : undefined;
  };
  try {
    const source = await decoded(body);
    if (source)
      await transform(
        source,
        stages,
        { output },
        { ...options, output: { ...options.output, encoding: undefined }, signal },
      );
    await release(true);
  } finally {
    clearImmediate(timer);
  }
}

const DECODERS = new Map<string, (() => Transform) | undefined>([
  ['gzip', zlib.createGunzip],
  ['x-gzip', zlib.createGunzip],
  ['deflate', zlib.createInflate],
  ['br', zlib.createBrotliDecompress],
  ['zstd', (zlib as { createZstdDecompress?: () => Transform }).createZstdDecompress],
]);

/** `undefined` for an empty body. */
async function decoded({ chunks, contentType, contentEncoding }: Body): Promise<Source | undefined> {
  const iterator = chunks[Symbol.asyncIterator]();
  let first = await iterator.next();
  while (!first.done && first.value.length === 0) first = await iterator.next();
  if (first.done) return undefined;
  const head: Uint8Array = first.value;
  async function* all(): AsyncGenerator<Uint8Array> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  let source: AsyncIterable<Uint8Array> = all();
  // `fetch` decodes a body but leaves its header, so the bytes have the last word.
  const isPlain = /^(?:\xEF\xBB\xBF|\xFF\xFE|\xFE\xFF|\s*(?:<|$))/.test(String.fromCharCode(...head.subarray(0, 16)));
  const codings = isPlain ? [] : (contentEncoding.toLowerCase().match(/[^\s,]+/g) ?? []);
  for (const coding of codings.filter((name) => name !== 'identity').reverse()) {
    const create = DECODERS.get(coding);
    if (!create) throw new XmlError('ENCODING', `The content encoding "${coding}" is not supported`);
    source = pipeline(Readable.from(source), create(), ignore);
  }
  return {
    [OPEN]: (warn: Warn) => ({ ...openSource(source, warn), charset: charsetOf(contentType) }),
  } as unknown as Source;
}
