import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { filter, read, run, writer, XmlError } from 'xml-essex';

export const SEED = { seed: 20261221 };

/** Each character of the string is one byte. */
export const bytes = (text) => Buffer.from(text, 'latin1');

export const sleep = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));

export async function collect(iterable, convert = (item) => item) {
  const items = [];
  for await (const item of iterable) items.push(await convert(item));
  return items;
}

export function* cut(whole, size) {
  for (let i = 0; i < whole.length; i += size) yield whole.slice(i, i + size);
}

/** A short text for anything that a read can give. */
export function show(item) {
  switch (item?.type) {
    case 'element':
      return item.toString();
    case 'startElement':
      return `<${item.name}${item.attributes.map(({ name, value }) => ` ${name}=${value}`).join('')}>`;
    case 'endElement':
      return `</${item.name}>`;
    case 'attribute':
      return `@${item.name}=${item.value}`;
    case 'text':
      return item.text;
    case 'comment':
      return `<!--${item.text}-->`;
    case 'processingInstruction':
      return `<?${item.target} ${item.text}?>`;
    default:
      return item?.type ?? item;
  }
}

export const matchesOf = (source, pattern, options) => collect(read(source, options).each(pattern), show);

export const textOf = (source, options) => read(source, options).text();

/** What an action receives for each match. */
export async function firings(source, pattern, options) {
  const seen = [];
  const xml = read(source, options);
  xml.on(pattern, (match) => seen.push(show(match)));
  await run(xml);
  return seen;
}

export const idle = filter(() => {});

export const rewrite = (source, ...stages) => run(source, ...stages, writer());

/** Asserts that the work fails with an `XmlError` of this code, and returns the error. */
export async function fails(work, code, message = /./) {
  let error;
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (caught) {
    error = caught;
  }
  assert.ok(error instanceof XmlError, `expected ${code}, got ${error?.stack ?? 'no error'}`);
  assert.equal(error.code, code, error.message);
  assert.match(error.message, message);
  return error;
}

/** A source that counts what is read, and with `stall` never ends. */
export function probe(chunks, { stall = false } = {}) {
  const iterator = chunks[Symbol.iterator]();
  const source = {
    reads: 0,
    released: false,
    [Symbol.asyncIterator]: () => ({
      async next() {
        source.reads++;
        const step = iterator.next();
        return step.done && stall ? new Promise(() => {}) : step;
      },
      async return() {
        source.released = true;
        return { done: true };
      },
    }),
  };
  return source;
}

export function* endless(head, make) {
  yield head;
  for (let i = 0; ; i++) yield make(i);
}

export function* repeated(head, count, make, tail) {
  yield head;
  for (let i = 0; i < count; i++) yield make(i);
  yield tail;
}

/** Waits for a condition that must come true soon. */
export async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 2000, `never became true: ${condition}`);
    await sleep(5);
  }
}

const folders = [];
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

export function temporaryFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'essex-')));
  return folders.at(-1);
}

/** The heap's size in megabytes, after a full collection. */
export function liveHeap() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed / 1e6;
}
