import { XmlError } from '../model/errors.js';
import { ignore } from '../support/promises.js';

export function startsAsGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

export async function* gunzipIfNeeded(source: AsyncGenerator<Buffer>): AsyncGenerator<Buffer, void> {
  try {
    let head: Buffer = Buffer.alloc(0);
    while (head.length === 0 || (head.length === 1 && head[0] === 0x1f)) {
      const step = await source.next();
      if (step.done) break;
      head = head.length === 0 ? step.value : Buffer.concat([head, step.value]);
    }
    if (startsAsGzip(head)) yield* gunzip(head, source);
    else {
      yield head;
      yield* source;
    }
  } finally {
    await source.return(undefined);
  }
}

/** Piping would throw away what was inflated before a fault, so each piece is handed on before the next goes in. */
async function* gunzip(head: Buffer, source: AsyncGenerator<Buffer>): AsyncGenerator<Buffer, void> {
  const { createGunzip } = await import('node:zlib');
  const inflater = createGunzip({ chunkSize: 64 * 1024 });
  const inflated: Buffer[] = [];
  let fault: NodeJS.ErrnoException | undefined;
  let state = 'hungry' as 'hungry' | 'working' | 'ended';
  let wake = ignore;
  inflater.on('data', (chunk) => {
    // A few bytes can inflate to many megabytes.
    if (inflated.push(chunk) >= 4) inflater.pause();
    wake();
  });
  inflater.on('error', (error) => {
    fault = error;
  });
  inflater.on('close', () => {
    state = 'ended';
    wake();
  });
  const feed = (step: IteratorResult<Buffer>): void => {
    state = 'working';
    if (step.done) inflater.end();
    else {
      inflater.write(step.value, () => {
        if (state === 'working') state = 'hungry';
        wake();
      });
    }
  };
  try {
    feed({ value: head });
    for (;;) {
      const chunk = inflated.shift();
      if (inflated.length === 0) inflater.resume();
      if (chunk) yield chunk;
      else if (state === 'ended') break;
      else if (state === 'hungry' && !fault && inflater.readableLength === 0) feed(await source.next());
      else {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    inflater.destroy();
  }
  if (!fault) return;
  const isCut = fault.code === 'Z_BUF_ERROR';
  const reason = isCut ? 'The gzip data ends too early' : `The gzip data is damaged: ${fault.message}`;
  throw new XmlError(isCut ? 'TRUNCATED' : 'MALFORMED', reason, {}, { cause: fault });
}
