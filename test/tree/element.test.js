import assert from 'node:assert/strict';
import { test } from 'uvu';
import { aliasNamespaces, el, read } from 'xml-essex';
import { fails, rewrite, show } from '../support/index.js';

const parse = (text, options) => read(text, options).element();

test('mixed content keeps its order', async () => {
  const p = await parse('<p>go <b>left</b> <i>now</i>!</p>');
  assert.deepEqual(p.children.map(show), ['go ', '<b>left</b>', ' ', '<i>now</i>', '!']);
  assert.deepEqual(
    [p.type, p.text, p.child('i').text, p.child('i').parent, p.child('x')],
    ['element', 'go left now!', 'now', p, undefined],
  );
});

test('paths are XPath, relative to the element', async () => {
  const b = await read('<r k="top"><b><t n="1">x</t><s><t n="2">y</t></s></b></r>').get('b');
  assert.deepEqual(b.findAll('t').map(show), ['<t n="1">x</t>']);
  assert.deepEqual(b.findAll('.//@n').map(show), ['@n=1', '@n=2']);
  assert.deepEqual([b.find('s/preceding::t').text, b.find('none'), b.value('none')], ['x', undefined, undefined]);
  assert.deepEqual([b.value('sum(.//@n)'), b.value('../@k'), b.value('s/t')], [3, 'top', 'y']);
  assert.equal(b.value('.//t[@n = $n]', { variables: { n: 2 } }), 'y');
  await fails(() => b.find('count(t)'), 'INVALID_PATTERN', /value\(\)/);
});

test("names from Object's prototype are ordinary", async () => {
  const k = await parse('<k toString="s" __proto__="a"><constructor>c</constructor><__proto__>p</__proto__></k>');
  assert.deepEqual(
    [k.attr('toString'), k.attr('valueOf'), k.child('__proto__').text, k.value('constructor')],
    ['s', undefined, 'p', 'c'],
  );
  assert.deepEqual(Object.keys(k.childrenByName()), ['constructor', '__proto__']);
  assert.equal(
    JSON.stringify(k),
    '{"name":"k","attributes":{"toString":"s","__proto__":"a"},"children":[' +
      '{"name":"constructor","attributes":{},"children":["c"]},{"name":"__proto__","attributes":{},"children":["p"]}]}',
  );
});

test('an element that was cut out declares what it inherited', async () => {
  const i = await read('<r xmlns="urn:d" xmlns:p="urn:p"><i p:k="1"/></r>').get('i');
  assert.equal(String(i), '<i xmlns="urn:d" xmlns:p="urn:p" p:k="1"/>');
  assert.equal(String(el('r', { xmlns: 'urn:d' }, ['i']).child('i').clone()), '<i xmlns="urn:d"/>');
});

test('setters change an element, and not its clone', async () => {
  const a = await parse("<a k='1' z='2'><b >x</b><c/><d/></a>");
  const copy = a.clone();
  a.setAttr('k', '<')
    .removeAttr('z')
    .rename('n')
    .prepend('0')
    .append(['e', { f: true }], el('g', 'h'));
  a.child('c').text = '&';
  a.child('d').remove();
  assert.equal(String(a), '<n k="&lt;">0<b >x</b><c>&amp;</c><e f="true"/><g>h</g></n>');
  assert.equal(String(copy), "<a k='1' z='2'><b >x</b><c/><d/></a>");
  assert.equal(String(el('a').append('x').append(copy.child('c'))), '<a>x<c/></a>');
  const self = el('s');
  assert.equal(String(self.append(self)), '<s><s/></s>');
  await fails(() => a.rename('1'), 'INVALID_NAME');
});

test('setAttrs sets the namespace, and is() knows aliases', async () => {
  aliasNamespaces({ 'test-roster': 'jabber:iq:roster' });
  const query = el('query', ['item']).setAttrs({ xmlns: 'jabber:iq:roster', ver: 1 });
  assert.ok(query.is('query', 'test-roster') && query.child('item', 'jabber:iq:roster') && !query.is('query', 'urn:x'));
  await fails(() => aliasNamespaces({ 'test-roster': 'urn:x' }), 'INVALID_ARGUMENT');
});

test('source is the exact text, until the element changes', async () => {
  const text = "<m  k='&#65;'>\r\n<![CDATA[x]]>&amp;<b/></m >";
  const m = await read(`<s xmlns="urn:s">${text}</s>`).get('m');
  assert.equal(m.source, text);
  m.child('b').setAttr('k', 1);
  assert.equal(m.source, undefined);
});

test('depth overflows nothing', async () => {
  const depth = 50_000;
  const text = `${'<a>'.repeat(depth)}x${'</a>'.repeat(depth)}`;
  const root = await parse(text, { limits: { depth } });
  assert.deepEqual([root.text, root.toJSON().name, root.findAll('.//a').length], ['x', 'a', depth - 1]);
  assert.equal(root.value('count(.//a[not(a)]/ancestor::a)'), depth - 1);
  assert.ok(String(root.clone()) === text && (await rewrite(root)) === text);
});

test.run();
