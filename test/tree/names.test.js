import assert from 'node:assert/strict';
import { test } from 'uvu';
import { aliasNamespaces, el, read } from 'xml-essex';

const parse = (text, namespaces) => read(text, { namespaces }).element();
const ENVELOPE = '<s:Envelope xmlns:s="urn:soap" s:k="1"><s:Body/></s:Envelope>';

test('child, is and attr follow the namespaces option, and still match as written', async () => {
  const envelope = await parse(ENVELOPE, { soap: 'urn:soap', s: 'urn:other' });
  const body = envelope.find('soap:Body');
  assert.ok(body && envelope.child('soap:Body') === body && envelope.child('s:Body') === body);
  assert.ok(body.is('soap:Body') && body.is('s:Body') && body.is('Q{urn:soap}Body') && !body.is('Body'));
  assert.deepEqual(
    ['soap:k', 's:k', 'k'].map((name) => envelope.attr(name)),
    ['1', '1', undefined],
  );
  const plain = await parse(ENVELOPE, { '': 'urn:soap' });
  assert.deepEqual([plain.child('Body').name, plain.attr('k')], ['s:Body', undefined]);
});

test('setAttr and removeAttr follow the namespaces option', async () => {
  const envelope = await parse(ENVELOPE, { soap: 'urn:soap', s: 'urn:other' });
  assert.equal(String(envelope.setAttr('soap:k', 2)), ENVELOPE.replace('"1"', '"2"'));
  assert.equal(envelope.removeAttr('soap:k').attr('s:k'), undefined);
  envelope.setAttrs({ 'soap:a': 'x', 's:b': 'y' });
  assert.deepEqual([envelope.value('@soap:a'), envelope.value('@s:b')], ['x', 'y']);
  const reread = await parse(String(envelope));
  assert.deepEqual([reread.attr('Q{urn:soap}a'), reread.attr('Q{urn:other}b')], ['x', 'y']);
});

test('an alias works in paths, beside the same prefix as written', async () => {
  const r = await parse('<r xmlns:test-a="urn:w" xmlns:p="urn:a"><i xmlns="urn:a" p:k="1"/><test-a:i/><i/></r>');
  assert.equal(r.findAll('test-a:i').length, 1);
  aliasNamespaces({ 'test-a': 'urn:a' });
  assert.deepEqual(
    ['test-a:i', 'test-a:*', 'Q{test-a}i', '*[@test-a:k]', 'test-a:i[2]'].map((path) => r.findAll(path).length),
    [2, 2, 1, 1, 1],
  );
  assert.deepEqual([r.value('test-a:i/@test-a:k'), r.child('test-a:i').attr('test-a:k')], ['1', '1']);
  assert.equal(r.findAll('test-a:i', { namespaces: { 'test-a': 'urn:w' } }).length, 1);
});

const NESTED = `<r xmlns="u" xmlns:p="v"><a k='1'><b xmlns="w"><c/></b></a><p:d><e/></p:d></r>`;

test('removing xmlns from every element leaves no default namespace, in any order', async () => {
  for (const order of [(all) => all, (all) => all.reverse()]) {
    const r = await parse(NESTED);
    const all = order(r.findAll('//*'));
    for (const element of all) element.removeAttr('xmlns');
    assert.equal(String(r), `<r xmlns:p="v"><a k='1'><b><c/></b></a><p:d><e/></p:d></r>`);
    assert.deepEqual(all.map(({ namespace }) => namespace).filter(Boolean), ['v']);
    assert.equal(String(r.find('.//c')), '<c xmlns:p="v"/>');
  }
  assert.equal(String((await read('<r xmlns="u"><a/></r>').get('a')).removeAttr('xmlns')), '<a/>');
});

test('removing xmlns from one element leaves its parsed children, and its parent, as they are', async () => {
  const r = await parse('<r xmlns="u"><a><b/></a><c xmlns="w"><d/></c></r>');
  const [a, c] = r.children.map((child) => child.removeAttr('xmlns'));
  assert.equal(String(r), '<r xmlns="u"><a><b/></a><c><d xmlns="w"/></c></r>');
  assert.deepEqual([a.namespace, c.namespace, String(a)], ['u', 'u', '<a xmlns="u"><b/></a>']);
  assert.equal(String(r.removeAttr('xmlns')), '<r><a><b xmlns="u"/></a><c><d xmlns="w"/></c></r>');
});

test('a prefix that is removed everywhere is declared only where it is used', async () => {
  const r = await parse('<r xmlns:p="v"><a><p:b><c/></p:b><d p:k="1"/><p:e/></a></r>');
  for (const element of r.findAll('//*')) element.removeAttr('xmlns:p');
  r.find('.//p:e').rename('e');
  assert.equal(String(r), '<r><a><p:b xmlns:p="v"><c/></p:b><d xmlns:p="v" p:k="1"/><e/></a></r>');
});

test('a built element alone has the namespace that it has in its tree', () => {
  const c = el('a', { xmlns: 'u' }, ['b', { xmlns: '' }, ['c']]).find('.//c');
  assert.deepEqual([c.namespace, String(c)], ['', '<c/>']);
});

test.run();
