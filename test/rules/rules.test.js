import assert from 'node:assert/strict';
import { test } from 'uvu';
import { handler, read, rules, run, writer } from 'xml-essex';
import { collect, cut, endless, fails, firings, probe, show, sleep } from '../support/index.js';

const BOOKS = '<c><b id="1"><t>A</t><g>x</g><g>y</g></b><b id="2"><t>B</t></b><t>out</t></c>';

test('a rule fires for every match, nested ones too', async () => {
  assert.deepEqual(await firings('<r><g id="1"><g id="2"/>z</g></r>', 'g'), ['<g id=1>', '<g id=2>']);
});

test('a node() rule gets the events that each gets', async () => {
  const text = '<!DOCTYPE r><!--c--><r>x</r>';
  assert.deepEqual(await firings(text, 'node()'), await collect(read(text).each('node()'), show));
});

test('a rule fires before main sees the event, and looking ahead fires nothing', async () => {
  const xml = read(BOOKS);
  const seen = [];
  xml.on('t/text()', ({ text }) => seen.push(text));
  await xml.peek('b[2]');
  assert.deepEqual(seen, []);
  await xml.get('b');
  assert.deepEqual(seen, ['A']);
});

test('rules are added and removed at any point, and outlive main', async () => {
  const seen = [];
  const main = handler(async (xml) => {
    const remove = xml.on('t/text()', ({ text }) => {
      seen.push(`once ${text}`);
      remove();
      xml.on('g/text()', (g) => seen.push(g.text));
    });
    await xml.get('b');
    xml.on('t/text()', ({ text }) => seen.push(`late ${text}`));
  });
  await run(BOOKS, main);
  assert.deepEqual(seen, ['once A', 'x', 'y', 'late B', 'late out']);
});

test("a confined reader's rules end with its element", async () => {
  const seen = [];
  for await (const b of read(BOOKS).within('b[1]')) b.on('text()', ({ text }) => seen.push(text));
  assert.deepEqual(seen, ['A', 'x', 'y']);
});

test('async actions run one at a time, in order, with bounded read-ahead', async () => {
  const source = probe(endless('<root>', (i) => `<i n="${i}"/>`));
  const xml = read(source);
  const log = [];
  xml.on('i', async (tag) => {
    log.push(`start ${tag.attr('n')} after ${source.reads}`);
    await sleep(10);
    log.push('end');
  });
  await xml.get('i[@n = 1]');
  assert.deepEqual(log, ['start 0 after 2', 'end', 'start 1 after 3', 'end']);
});

test('a read from inside an action is an error, never a deadlock', async () => {
  for (const delay of [undefined, 1]) {
    const xml = read(BOOKS);
    xml.on('b', async () => {
      if (delay) await sleep(delay);
      await xml.get('t');
    });
    await fails(xml.get('none'), 'READ_IN_ACTION', /ctx.element\(\)/);
  }
});

test('the last rule of a set wins, next runs the one before, and separate sets all fire', async () => {
  const seen = [];
  const xml = read('<r><a k="1"/><a/></r>');
  xml.on({
    '*': ({ name }) => seen.push(`any ${name}`),
    a: async (_, ctx) => {
      seen.push('a');
      await ctx.next();
    },
    'a[@k]': () => seen.push('keyed'),
    'count(//a)': (count) => seen.push(count),
    'count(//*)': (count) => seen.push(count),
  });
  xml.on([['a[@k]', () => seen.push('other set')]]);
  await run(xml);
  assert.deepEqual(seen, ['any r', 'keyed', 'other set', 'a', 'any a', 2, 3]);
});

test('rules with one pattern count positions apart', async () => {
  const seen = [];
  const xml = read(BOOKS);
  for (const name of 'xy') xml.on('b[2]', (tag) => seen.push(name + tag.attr('id')));
  await run(xml);
  assert.deepEqual(seen, ['x2', 'y2']);
});

test('nested rules match inside their rule', async () => {
  const seen = [];
  const note = (match) => seen.push(show(match));
  await run(BOOKS, rules({ b: { '@id': note, 'count(g)': note, 'end::b': note, t: { 'string()': note } } }));
  assert.deepEqual(seen, ['@id=1', 'A', 2, '</b>', '@id=2', 'B', 0, '</b>']);
});

test('ctx.element and ctx.text do not disturb the main routine', async () => {
  const xml = read(cut(BOOKS, 1));
  const seen = [];
  xml.on('b', async (_, ctx) => seen.push((await ctx.element()).value('t'), await ctx.text(), ctx.path));
  assert.deepEqual(await collect(xml.each('text()'), show), ['A', 'x', 'y', 'B', 'out']);
  assert.deepEqual(seen, ['A', 'Axy', '/c/b', 'B', 'B', '/c/b']);
});

test('a few rules build an object graph', async () => {
  const graph = rules({
    '/c': (_, ctx) => ctx.push([]),
    b: (_, ctx) => ctx.push(ctx.add({})),
    'b/@id': ({ value }, ctx) => ctx.set(value),
    'b/t': async (_, ctx) => ctx.set('title', await ctx.text()),
    g: async (_, ctx) => ctx.add(await ctx.text()),
  });
  assert.deepEqual(await run(BOOKS, graph), [
    { id: '1', title: 'A', g: ['x', 'y'] },
    { id: '2', title: 'B' },
  ]);
});

test('values and variables unwind with their element', async () => {
  const seen = [];
  const script = rules({
    '*[@v]': (tag, ctx) => {
      ctx.vars.v = ctx.push(tag.attr('v'));
    },
    'text()': (_, ctx) => seen.push([ctx.vars.v, ctx.peek(), ctx.peek(1)]),
    'end::p': (_, ctx) => seen.push(ctx.pop(), ctx.peek()),
  });
  await run('<r v="1"><p v="2">x</p><q v="3"/>y</r>', script);
  assert.deepEqual(seen, [['2', '2', '1'], '2', '1', ['1', '1', undefined]]);
});

test('a stage as an action gets each subtree as a document', async () => {
  const seen = [];
  const stage = handler(async (xml) => seen.push(await xml.get('count(/g//g)')));
  const text = '<r xmlns="urn:d"><g><g/><g/></g></r>';
  assert.equal(await run(cut(text, 3), rules({ g: stage }), writer()), text);
  assert.deepEqual(seen, [0, 0, 2]);
  const broken = new Error('inner');
  await assert.rejects(run(text, rules({ g: handler(() => Promise.reject(broken)) })), (error) => error === broken);
});

test('trace says which rule fired where, and what it held back', async () => {
  const entries = [];
  await run('<r>\n<a><x/><b/></a></r>', rules({ r: { 'a[b]': () => {} } }, { trace: (entry) => entries.push(entry) }));
  assert.deepEqual(entries, [{ rule: 'r > a[b]', path: '/r/a', line: 2, column: 1, held: 3 }]);
});

test('a wrong rule set is refused when it is given', async () => {
  await fails(() => rules({ a: 5 }), 'INVALID_ARGUMENT', /"a"/);
  await fails(() => rules({ a: { 'b[': () => {} } }), 'INVALID_PATTERN');
  await fails(() => rules('a'), 'INVALID_ARGUMENT');
});

test.run();
