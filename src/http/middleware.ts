import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { PassThrough } from 'node:stream';
import type { Stage } from '../model/flow.js';
import { type Deferred, deferred, ignore, isThenable } from '../support/promises.js';
import {
  asUtf8,
  type BodySink,
  checkOptions,
  FAULT_HEADERS,
  FAULT_TEXT,
  filterBody,
  type HttpOptions,
  hasXmlBody,
  report,
  STALE_HEADERS,
  stagesOf,
} from './body.js';

type Method = (...args: unknown[]) => unknown;
type Methods = Record<'writeHead' | 'flushHeaders' | 'write' | 'end' | 'emit', Method>;

/** For `node:http` and Express: streams each XML response that later code writes through stages. */
export function middleware<R extends IncomingMessage = IncomingMessage>(
  options: HttpOptions<R>,
): (request: R, response: ServerResponse, next?: () => void) => void {
  checkOptions(options);
  return (request, response, next) => {
    new Interception(request, response, options).install();
    next?.();
  };
}

/** Stands between a program and its response. The first call that would send headers decides whether it steps in. */
class Interception<R extends IncomingMessage> implements BodySink {
  private readonly real: Methods;
  /** What earlier middleware set, such as CORS headers, which a 500 keeps. */
  private readonly earlierHeaders: OutgoingHttpHeaders;
  private state: 'undecided' | 'aside' | 'filtering' = 'undecided';
  private readonly input = new PassThrough().on('error', ignore);
  private readonly controller = new AbortController();
  private contentType = '';
  private hasStarted = false;
  private room: Deferred<void> | undefined = undefined;
  /** Node's own methods call each other through the response. */
  private isCallingReal = false;

  constructor(
    private readonly request: R,
    private readonly response: ServerResponse,
    private readonly options: HttpOptions<R>,
  ) {
    const { writeHead, flushHeaders, write, end, emit } = response as unknown as Methods;
    this.real = { writeHead, flushHeaders, write, end, emit };
    this.earlierHeaders = response.getHeaders();
  }

  install(): void {
    const { response, input } = this;
    const own: Omit<Methods, 'emit'> = {
      writeHead: () => response,
      flushHeaders: ignore,
      write: (...args) => !input.destroyed && (input.write as Method)(...args),
      end: (...args) => {
        if (typeof args.at(-1) === 'function') response.once('finish', args.pop() as Method);
        if (input.writable) (input.end as Method)(...args);
        return response;
      },
    };
    for (const name of ['writeHead', 'flushHeaders', 'write', 'end'] as const) {
      (response as unknown as Methods)[name] = (...args) => {
        if (this.state === 'undecided') this.decide(name === 'writeHead' ? args : undefined);
        return this.state === 'aside' || this.isCallingReal ? this.callReal(name, ...args) : own[name](...args);
      };
    }
  }

  private callReal(name: keyof Methods, ...args: unknown[]): unknown {
    const before = this.isCallingReal;
    this.isCallingReal = true;
    try {
      return this.real[name].apply(this.response, args);
    } finally {
      this.isCallingReal = before;
    }
  }

  private decide(head: unknown[] | undefined): void {
    const { request, response, options } = this;
    const given = headerPairs(head?.find((argument) => typeof argument === 'object'));
    const header = (name: string): string =>
      String(given.findLast(([key]) => key.toLowerCase() === name)?.[1] ?? response.getHeader(name) ?? '');
    const status = Number(head?.[0] ?? response.statusCode);
    this.state = 'aside';
    this.contentType = header('content-type');
    if (!hasXmlBody(request.method, status, this.contentType)) return;
    const stages = this.chooseStages();
    if (Array.isArray(stages) && stages.length === 0) return;

    this.state = 'filtering';
    response.statusCode = status;
    if (typeof head?.[1] === 'string') response.statusMessage = head[1];
    for (const [name] of given) response.removeHeader(name);
    for (const [name, value] of given) response.appendHeader(name, value);
    this.connect();
    const body = { chunks: this.input, contentType: this.contentType, contentEncoding: header('content-encoding') };
    Promise.resolve(stages)
      .then((chosen) => filterBody(body, chosen, this, options, this.controller.signal))
      .then(() => this.callReal('end'))
      .catch((error) => this.fail(error));
  }

  private chooseStages(): Stage[] | Promise<Stage[]> {
    const { options } = this;
    try {
      const choice = options.machine?.(this.request);
      if (!isThenable(choice)) return stagesOf(choice, options);
      return Promise.resolve(choice).then((chosen) => stagesOf(chosen as Stage[], options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private connect(): void {
    const { response, input, real } = this;
    Object.defineProperties(response, {
      headersSent: { configurable: true, get: () => !this.isCallingReal || this.hasStarted },
      writableEnded: {
        configurable: true,
        get: () => response.finished || (!this.isCallingReal && input.writableEnded),
      },
      writableNeedDrain: { configurable: true, get: () => input.writableNeedDrain },
    });
    // The program waits for room in our input, and we wait for room in the socket.
    input.on('drain', () => real.emit.call(response, 'drain'));
    (response as unknown as Methods).emit = (event, ...args) =>
      event === 'drain' ? this.room?.resolve() : real.emit.call(response, event, ...args);
    const leave = (): void => {
      this.controller.abort();
      input.destroy();
    };
    if (response.destroyed) leave();
    else response.once('close', leave);
  }

  start(length: number | undefined): void {
    const { response } = this;
    for (const name of STALE_HEADERS) if (response.hasHeader(name)) response.removeHeader(name);
    response.setHeader('content-type', asUtf8(this.contentType));
    if (length !== undefined) response.setHeader('content-length', length);
    else if (this.request.httpVersion === '1.1') response.setHeader('transfer-encoding', 'chunked');
    this.callReal('writeHead', response.statusCode);
    this.hasStarted = true;
  }

  write(text: string): Promise<void> | undefined {
    if (this.callReal('write', text)) return undefined;
    this.room = deferred();
    return this.room.promise;
  }

  private fail(error: unknown): void {
    const { response, request } = this;
    if (this.controller.signal.aborted) return;
    this.input.destroy();
    if (this.hasStarted) {
      // Without chunks, a plain close is how a whole body ends.
      if (request.httpVersion === '1.0' && !('encrypted' in request.socket)) request.socket.resetAndDestroy();
      response.destroy();
    } else {
      for (const name of response.getHeaderNames()) response.removeHeader(name);
      const headers = { ...this.earlierHeaders, ...FAULT_HEADERS, 'content-length': FAULT_TEXT.length };
      this.callReal('writeHead', 500, FAULT_TEXT, headers);
      this.hasStarted = true;
      this.callReal('end', FAULT_TEXT);
    }
    report(this.options, error, request);
  }
}

/** `writeHead` takes an object, a flat list of names and values, or a list of pairs. */
function headerPairs(headers: unknown): [string, string][] {
  if (!Array.isArray(headers)) return Object.entries(headers ?? {});
  if (Array.isArray(headers[0])) return headers;
  return headers.flatMap((name, i) => (i % 2 === 0 ? [[name, headers[i + 1]] as [string, string]] : []));
}
