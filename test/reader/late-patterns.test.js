import assert from 'node:assert/strict';
import { test } from 'uvu';
import { read, run } from 'xml-essex';
import { collect, cut, fails, show } from '../support/index.js';

const items = (count, head = '') => `<r>${head}${'<item><p>1</p></item>'.repeat(count)}</r>`;

test('a total after the root has closed is right, or refused', async () => {
  for (const total of ['sum(//p)', 'count(/r/item)', 'boolean(//p)', 'string(/r)', 'count(/*)']) {
    const [short, long] = [read(items(10)), read(items(1000))];
    for (const xml of [short, long]) await xml.get('count(//item)');
    assert.equal(await short.get(total), await read(items(10)).get(total));
    await fails(long.get(total), 'CONTENT_NOT_KEPT', /on\(\)/);
  }
});

test('a value whose context began before what is kept is refused, never left out', async () => {
  for (const value of ['count(item)', 'sum(item/p)', 'count(.//p)', 'item[last()] = 1', 'count(item) + count(//z)']) {
    const [xml, ruled] = [read(items(2010)), read(items(2010))];
    for (const each of [xml, ruled]) await each.get('item[2000]');
    await fails(collect(xml.each(value)), 'CONTENT_NOT_KEPT');
    ruled.on(value, () => {});
    await fails(run(ruled), 'CONTENT_NOT_KEPT');
  }
});

test('content that is gone does not matter where it had no such child', async () => {
  const text = items(2010, '<title>head</title>').replace('</r>', '<z/><z/><item><title>last</title></item></r>');
  for (const [pattern, expected] of [
    ['count(z)', [2]],
    ['z[2]', ['<z/>']],
    ['string(title)', ['last']],
    ['normalize-space(title)', ['last']],
    ['count(/r/z)', [2]],
  ]) {
    const xml = read(text);
    await xml.get('item[2010]');
    assert.deepEqual(await collect(xml.each(pattern), show), expected, pattern);
  }
});

test("a confined reader's value comes, wherever a rule's look ahead has ended a chunk", async () => {
  const xml = read(cut(`<r>${'<b><a/><a/></b>'.repeat(300)}</r>`, 7));
  xml.on('a[last()]', () => {});
  assert.deepEqual(new Set(await collect(xml.within('b'), (b) => b.find('count(./a)'))), new Set([2]));
});

test('a confined pattern that needs history starts at its own element, not at an earlier sibling', async () => {
  const seen = [];
  for await (const a of read('<r><a>1</a><a><b/>2</a></r>').within('a')) {
    a.on({ 'string()': (text) => seen.push(text), './b': () => seen.push('b'), 'count(b)': (n) => seen.push(n) });
  }
  assert.deepEqual(seen, ['1', 'b', '2', 1]);
});

test('a value of the whole document is there for the reader of each element', async () => {
  const xml = read('<r><h>H</h><a/><a/></r>');
  assert.deepEqual(await collect(xml.within('a'), (a) => a.get('string(/r/h)')), ['H', 'H']);
});

test('a late value is refused if lost content further down, or in the root, may have decided it', async () => {
  const filler = '<x/>'.repeat(5000);
  const deep = read(`<r><b/>${filler}<a/><b/></r>`);
  await deep.skip('a');
  await fails(deep.get('boolean(.//b)'), 'CONTENT_NOT_KEPT');
  const wide = read(`<r>1${filler}<a/></r>`);
  await wide.skip('a');
  await fails(wide.get('sum(*)'), 'CONTENT_NOT_KEPT');
});

test.run();
