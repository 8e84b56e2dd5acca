import assert from 'node:assert/strict';
import { test } from 'uvu';
import { comment, el, filter, read, rules, run, writer } from 'xml-essex';
import { collect, cut, fails, repeated, rewrite } from '../support/index.js';

const edited = (xml, set, options) => rewrite(xml, rules(set, options));

test('setText, append and prepend work on any element, also an empty one', async () => {
  const xml = '<r><a/><a k="1" /><a></a><a>x<b/></a></r>';
  for (const [action, expected] of [
    [(ctx) => ctx.setText('<&'), '<r><a>&lt;&amp;</a><a k="1" >&lt;&amp;</a><a>&lt;&amp;</a><a>&lt;&amp;</a></r>'],
    [(ctx) => ctx.setText(''), '<r><a/><a k="1" /><a></a><a></a></r>'],
    [(ctx) => ctx.append(['c']), '<r><a><c/></a><a k="1" ><c/></a><a><c/></a><a>x<b/><c/></a></r>'],
    [(ctx) => ctx.prepend('1', '2'), '<r><a>12</a><a k="1" >12</a><a>12</a><a>12x<b/></a></r>'],
  ]) {
    assert.equal(await edited(xml, { a: (_, ctx) => action(ctx) }), expected);
  }
});

test('they combine as on an Element, and with the other edits', async () => {
  const calls = (target) => [
    target.append('lost'),
    target.setText('t'),
    target.append(1),
    target.prepend(2),
    target.prepend(3),
    target.rename('b'),
  ];
  const element = await read('<a>x</a>').element();
  calls(element);
  assert.equal(await edited('<a>x</a>', { a: (_, ctx) => calls(ctx) }), String(element));
  assert.equal(
    await edited('<r><a>x</a></r>', { a: (_, ctx) => [ctx.append(1), ctx.prepend(2), ctx.unwrap()] }),
    '<r>2x1</r>',
  );
  assert.equal(await edited('<r><a>x</a></r>', { a: (_, ctx) => [ctx.append(1), ctx.drop()] }), '<r></r>');
  assert.equal(
    await edited('<a><a/></a>', { a: (_, ctx) => ctx.append(1), 'end::a': (_, ctx) => ctx.append(2) }),
    '<a><a>12</a>12</a>',
  );
  const set = (_, ctx) => ctx.setText('n');
  assert.equal(
    await edited('<a k="1">x<!--c--><?p q?></a>', { '@k | a/node()': set }),
    '<a k="n">n<!--n--><?p n?></a>',
  );
  await fails(edited('<a>x</a>', { 'text()': (_, ctx) => ctx.append(1) }), 'INVALID_EDIT', /start tag/);
});

test('the main routine reads the new content', async () => {
  const seen = [];
  const stage = filter(async (xml) => {
    xml.on('a', (_, ctx) => [ctx.prepend('('), ctx.append(')')]);
    seen.push(String(await xml.peek('a')), (await xml.get('a')).text);
    for await (const inner of xml.within('a')) seen.push(await inner.text());
  });
  assert.equal(await rewrite('<r><a>1</a><a>2</a><a/></r>', stage), '<r><a></a><a/></r>');
  assert.deepEqual(seen, ['<a>(1)</a>', '(1)', '(2)', '()']);
});

test('reading an attribute leaves the new content to be read, wherever a chunk ends', async () => {
  const xml = '<r><a k="1"/><a k="2"></a><a k="3">x</a></r>';
  for (const source of [xml, [...xml]]) {
    const seen = [];
    const stage = filter(async (outer) => {
      outer.on('a', (_, ctx) => [ctx.prepend('('), ctx.append(')')]);
      for await (const inner of outer.within('a')) seen.push((await inner.get('@k')).value + (await inner.text()));
    });
    await rewrite(source, stage);
    assert.deepEqual(seen, ['1()', '2()', '3(x)']);
  }
});

test('the element is not held for it', async () => {
  const source = () =>
    read(
      repeated('<r>', 20_000, () => '<a>1</a>', '</r>'),
      { limits: { lookahead: 10 } },
    );
  assert.ok((await edited(source(), { r: (_, ctx) => ctx.append(['z']) })).endsWith('</a><z/></r>'));
  assert.equal(await edited(source(), { r: (_, ctx) => ctx.setText('z') }), '<r>z</r>');
});

test('keepLayout takes the line of what is dropped, and indents what is added', async () => {
  const drop = { 'x | comment()': (_, ctx) => ctx.drop() };
  const add = (method, ...content) => ({ p: (_, ctx) => ctx[method](...content) });
  const many = '  <a/>\n'.repeat(40);
  for (const [set, before, after] of [
    [drop, '<p>\n  <x>\n  </x>\n  <a/>\n\t<!--c-->  \n  <x/> <x/>\n</p>', '<p>\n  <a/>\n</p>'],
    [drop, `<p>\n${many}  <x/>\n${many}\n  <x/>\n\n</p>`, `<p>\n${many}${many}\n\n</p>`],
    [drop, '<p>a &amp; b\n  <x/>\n  c</p>', '<p>a &amp; b\n  c</p>'],
    [drop, '<p>\n  <a/><x/>\n  <x/>b\n  <x/></p>', '<p>\n  <a/>\n  b\n  </p>'],
    [drop, '<p xml:space="preserve">\n <x/>\n</p>', '<p xml:space="preserve">\n \n</p>'],
    [
      add('append', ['n'], comment('c')),
      `<p>\n<!--c-->\n${many}</p>`,
      `<p>\n<!--c-->\n${many}  <n/>\n  <!--c-->\n</p>`,
    ],
    [add('append', ['n', '\n ', ['m'], '\n']), '<p>\n\t<a/>\n</p>', '<p>\n\t<a/>\n\t<n>\n\t <m/>\n\t</n>\n</p>'],
    [add('prepend', ['n']), '<p>\n   <a/>\n</p>', '<p>\n   <n/>\n   <a/>\n</p>'],
    [add('append', ['n']), '<r>\n\t<p>\n\t</p>\n</r>', '<r>\n\t<p>\n\t\t<n/>\n\t</p>\n</r>'],
    [{ ...drop, ...add('append', ['n']) }, '<p>\n   <x/>\n</p>', '<p>\n   <n/>\n</p>'],
    [add('append', ['n']), '<r><p/><p><a/></p><p>\n t\n</p></r>', '<r><p><n/></p><p><a/><n/></p><p>\n t\n<n/></p></r>'],
    [add('append', 't'), '<p>\n <a/>\n</p>', '<p>\n <a/>\nt</p>'],
    [add('setText', 'a\nb'), '<r>\n <p>x</p>\n</r>', '<r>\n <p>a\nb</p>\n</r>'],
  ]) {
    for (const end of ['\n', '\r\n']) {
      const [input, expected] = [before, after].map((text) => text.replaceAll('\n', end));
      for (const size of [1, 7, 1e6]) assert.equal(await edited(cut(input, size), set, { keepLayout: true }), expected);
    }
  }
  assert.equal(await edited('<p>\n  <x/>\n</p>', drop), '<p>\n  \n</p>');
});

test('a change to the tree of ctx.element() that goes nowhere gets a warning', async () => {
  const warningsOf = async (action, ...later) => {
    const codes = [];
    const set = { a: async (_, ctx) => action(await ctx.element(), ctx) };
    await run(read('<r><a><b/></a></r>', { onWarning: ({ code }) => codes.push(code) }), rules(set), ...later);
    return codes;
  };
  for (const change of [(a) => a.setAttr('k', 1), (a) => a.child('b').remove(), (a) => a.child('b').rename('c')]) {
    assert.deepEqual(await warningsOf(change, writer()), ['UNUSED_CHANGE']);
    assert.deepEqual(await warningsOf((a, ctx) => [change(a), ctx.replace(a)], writer()), []);
    assert.deepEqual(await warningsOf((a) => [change(a), String(a)], writer()), []);
    assert.deepEqual(await warningsOf(change), []);
  }
  assert.deepEqual(await warningsOf((a) => el('x', a.clone().setAttr('k', 1)), writer()), []);
});

test('a nested value takes its key from the enclosing match', async () => {
  const set = {
    r: (_, ctx) => ctx.push({}),
    'p:price': { 'number(.)': (value, ctx) => ctx.set(value) },
    tag: { 'string(.)': (value, ctx) => ctx.add(value) },
  };
  const xml = '<r xmlns:p="u"><p:price>2</p:price><tag>a</tag><tag>b</tag></r>';
  assert.deepEqual(await run(xml, rules(set)), { price: 2, tag: ['a', 'b'] });
  assert.deepEqual(
    await collect(read(xml).each('tag'), (tag) => String(tag.clone({ deep: false }))),
    Array(2).fill('<tag xmlns:p="u"/>'),
  );
});

test.run();
