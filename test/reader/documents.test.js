import assert from 'node:assert/strict';
import { test } from 'uvu';
import { documents, handler, rules, run } from 'xml-essex';
import { bytes, collect, cut, endless, fails, idle, probe, rewrite } from '../support/index.js';

const BULK =
  '<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY e "one">]>\n<a>&e;</a>\n<!--after-->\n' +
  '<?xml version="1.0"?><!DOCTYPE b [<!ENTITY e "two">]><b>&e;</b><c>three</c>\n';
const texts = (source) => collect(documents(source), (xml) => xml.text());

test('each document has its own declaration and doctype, however the stream is cut', async () => {
  for (const size of [1, 2, 7, 1000]) assert.deepEqual(await texts(cut(bytes(BULK), size)), ['one', 'two', 'three']);
  await fails(texts('<!DOCTYPE a [<!ENTITY e "1">]><a/><a>&e;</a>'), 'UNKNOWN_ENTITY');
  assert.deepEqual(await texts(' \n'), []);
});

test('each document has its own encoding and byte-order mark', async () => {
  const stream = bytes(
    '<a>\xC3\xA9</a>\n<?xml version="1.0" encoding="latin1"?><a>\xE9</a>\n<a>\xC3\xA9</a>\xEF\xBB\xBF<?xml version="1.0"?><a>\xC3\xA9</a>',
  );
  for (const size of [1, 3, 1000]) assert.deepEqual(await texts(cut(stream, size)), ['é', 'é', 'é', 'é']);
});

test('what the body leaves unread, or closes, is skipped', async () => {
  const roots = await collect(documents(BULK), async (xml) => {
    const { name } = await xml.get('start::*');
    if (name === 'a') await xml.close();
    return name;
  });
  assert.deepEqual(roots, ['a', 'b', 'c']);
});

test('leaving the loop releases the source', async () => {
  const source = probe(endless('', (i) => `<log>${i}</log>\n`));
  for await (const xml of documents(source)) if ((await xml.text()) === '3') break;
  assert.ok(source.released && source.reads < 8);
});

test('under run, main starts again for each document', async () => {
  const seen = [];
  await run(
    documents(BULK),
    handler(async (xml) => seen.push(await xml.get('string(/*)'))),
  );
  assert.deepEqual(seen, ['one', 'two', 'three']);
  assert.equal(await rewrite(documents(BULK), idle), BULK);
  assert.equal(await rewrite(documents('<a/><a/>'), rules({ '/a': (_, ctx) => ctx.rename('b') })), '<b/><b/>');
});

test('a fault has its line in the stream, after the whole documents', async () => {
  const seen = [];
  const reading = collect(documents('<a>1</a>\n<a>2</a>\n<a>3</b>'), async (xml) => seen.push(await xml.text()));
  assert.equal((await fails(reading, 'MALFORMED')).line, 3);
  assert.deepEqual(seen, ['1', '2']);
});

test.run();
