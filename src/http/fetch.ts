import { deferred, ignore, onAbort } from '../support/promises.js';
import {
  asUtf8,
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

/**
 * Makes a function that streams a fetch-style XML response through stages. It resolves as soon as the first bytes
 * are ready; any other response it gives back as it is.
 */
export function responseFilter(
  options: HttpOptions<Request>,
): (response: Response, request?: Request) => Promise<Response> {
  checkOptions(options);
  return async (response, request = new Request(response.url || 'about:blank')) => {
    const contentType = response.headers.get('content-type') ?? '';
    if (!response.body || !hasXmlBody(request.method, response.status, contentType)) return response;
    const answer = deferred<Response>();
    const controller = new AbortController();
    let room = deferred();
    let outflow!: ReadableStreamDefaultController<Uint8Array>;
    const body = new ReadableStream<Uint8Array>({
      start: (given) => (outflow = given),
      pull: () => room.resolve(),
      cancel: (reason) => controller.abort(reason),
    });
    const sink = {
      start(length: number | undefined) {
        const headers = new Headers(response.headers);
        for (const name of STALE_HEADERS) headers.delete(name);
        headers.set('content-type', asUtf8(contentType));
        if (length !== undefined) headers.set('content-length', String(length));
        answer.resolve(new Response(body, { status: response.status, statusText: response.statusText, headers }));
      },
      write(text: string) {
        room = deferred();
        if (!controller.signal.aborted) outflow.enqueue(new TextEncoder().encode(text));
        return (outflow.desiredSize ?? 0) < 0 ? room.promise : undefined;
      },
    };
    const work = async (input: ReadableStream<Uint8Array>): Promise<void> => {
      const stages = stagesOf(await options.machine?.(request), options);
      if (stages.length === 0) return answer.resolve(response);
      const reader = input.getReader();
      onAbort(controller.signal, (reason) => void reader.cancel(reason).catch(ignore));
      const chunks = {
        [Symbol.asyncIterator]: () => ({ next: () => reader.read() as Promise<IteratorResult<Uint8Array>> }),
      };
      const contentEncoding = response.headers.get('content-encoding') ?? '';
      await filterBody({ chunks, contentType, contentEncoding }, stages, sink, options, controller.signal);
      controller.signal.throwIfAborted();
      outflow.close();
    };
    const unlisten = onAbort(request.signal, (reason) => controller.abort(reason));
    work(response.body)
      .catch((error) => {
        const hasLeft = controller.signal.aborted;
        answer.resolve(new Response(FAULT_TEXT, { status: 500, headers: FAULT_HEADERS }));
        outflow.error(error);
        if (!response.body?.locked) response.body?.cancel().catch(ignore);
        if (!hasLeft) report(options, error, request);
      })
      .finally(() => {
        unlisten();
        controller.abort();
      });
    return answer.promise;
  };
}
