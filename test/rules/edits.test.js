import assert from 'node:assert/strict';
import { test } from 'uvu';
import { comment, filter, read, rules, run } from 'xml-essex';
import { cut, fails, rewrite, sleep } from '../support/index.js';

const TEXT = "<r><a  k='1'>x<b/></a><!--c--></r>";

test('each edit changes its match, and the rest keeps its spelling', async () => {
  for (const [pattern, edit, expected] of [
    ['a', (ctx) => ctx.drop(), '<r><!--c--></r>'],
    ['a[b]/text()', (ctx) => ctx.drop(), "<r><a  k='1'><b/></a><!--c--></r>"],
    ['@k', (ctx) => ctx.drop(), '<r><a>x<b/></a><!--c--></r>'],
    ['a', (ctx) => ctx.replace(['n', '<'], '&'), '<r><n>&lt;</n>&amp;<!--c--></r>'],
    ['comment()', (ctx) => ctx.replace(comment('d')), "<r><a  k='1'>x<b/></a><!--d--></r>"],
    ['@k', (ctx) => ctx.replace('"'), '<r><a k="&quot;">x<b/></a><!--c--></r>'],
    ['a', (ctx) => ctx.unwrap(), '<r>x<b/><!--c--></r>'],
    ['a | b', (ctx) => ctx.rename('n'), '<r><n k="1">x<n/></n><!--c--></r>'],
    ['@k', (ctx) => ctx.rename('n'), '<r><a n="1">x<b/></a><!--c--></r>'],
    ['b', (ctx) => ctx.setAttr('n', 0), `<r><a  k='1'>x<b n="0"/></a><!--c--></r>`],
    ['*', (ctx) => ctx.removeAttr('k'), '<r><a>x<b/></a><!--c--></r>'],
    ['a', (ctx) => ctx.removeAttr('none'), TEXT],
    ['a', (ctx) => ctx.put(['n']), "<r><n/><a  k='1'>x<b/></a><!--c--></r>"],
    ['end::b', (ctx) => ctx.put('t'), "<r><a  k='1'>x<b>t</b></a><!--c--></r>"],
    ['start-document::*', (ctx) => ctx.put(comment('top')), `<!--top-->${TEXT}`],
  ]) {
    assert.equal(await rewrite(TEXT, rules({ [pattern]: (_, ctx) => edit(ctx) })), expected);
    assert.equal(
      await rewrite(cut(TEXT, 1), rules({ [pattern]: (_, ctx) => sleep().then(() => edit(ctx)) })),
      expected,
    );
  }
});

test('an edit follows its attribute, whatever that is called by now', async () => {
  const edit = (text, ruleSet) => rewrite(text, rules(ruleSet));
  const renaming = (name) => (_, ctx) => ctx.rename(name);
  const chain = { '@name': renaming('title'), '@title': renaming('label') };
  assert.equal(await edit('<r name="1" title="2"/>', chain), '<r title="1" label="2"/>');
  assert.equal(await edit('<r a="1" b="2"/>', { '@a': renaming('b'), '@b': renaming('a') }), '<r b="1" a="2"/>');
  assert.equal(await edit('<r a="1" b="2"/>', { '@a': renaming('b'), '@b': (_, ctx) => ctx.drop() }), '<r b="1"/>');
  assert.equal(await edit('<r a="1"/>', { '@a': (_, ctx) => [ctx.rename('b'), ctx.replace('2')] }), '<r b="2"/>');
});

test('content that is nothing is nothing in an attribute too', async () => {
  for (const [content, value] of [
    [[false], ''],
    [[null], ''],
    [['a', false, 0, [null, 'b']], 'a0b'],
  ]) {
    assert.equal(
      await rewrite('<r a="1"/>', rules({ '@a': (_, ctx) => ctx.replace(...content) })),
      `<r a="${value}"/>`,
    );
  }
});

test('a put at the start of the document does not hide that event', async () => {
  const main = filter(async (xml) => {
    xml.on('start-document::*', (_, ctx) => ctx.put(comment('top')));
    const start = await xml.get();
    assert.equal(start.type, 'startDocument');
    await xml.put(start);
  });
  assert.equal(await rewrite('<?xml version="1.0"?><r/>', main), '<?xml version="1.0"?><!--top--><r/>');
});

test('element() has the start tag as the rules left it, however long ago', async () => {
  const main = filter(async (xml) => {
    xml.on('a', (_, ctx) => ctx.setAttr('k', 2));
    await xml.skip('text()');
    return (await xml.element()).attr('k');
  });
  assert.equal(await run(TEXT, main), '2');
});

test('an element can be replaced by a changed copy of itself', async () => {
  const script = rules({ a: async (_, ctx) => ctx.replace((await ctx.element()).append('!')) });
  assert.equal(await rewrite(TEXT, script), "<r><a  k='1'>x<b/>!</a><!--c--></r>");
});

test('namespaces survive edits', async () => {
  const text = '<r><w xmlns="urn:d" xmlns:p="urn:p"><i p:k="1"/></w></r>';
  assert.equal(
    await rewrite(text, rules({ w: (_, ctx) => ctx.unwrap() })),
    '<r><i xmlns="urn:d" xmlns:p="urn:p" p:k="1"/></r>',
  );
  const renamed = rules({ i: (_, ctx) => ctx.rename('n:i') }, { namespaces: { n: 'urn:n' } });
  assert.equal((await read(await rewrite(text, renamed)).get('n:i')).namespace, 'urn:n');
  await fails(rewrite(text, rules({ i: (_, ctx) => ctx.rename('n:i') })), 'INVALID_NAME', /xmlns:n/);
});

test("a filter's main routine sees the edits of its rules", async () => {
  const both = filter(async (xml) => {
    xml.on({ b: (_, ctx) => ctx.drop(), a: (_, ctx) => ctx.setAttr('k', 2) });
    await xml.put((await xml.get('a')).rename('n'));
  });
  assert.equal(await rewrite(TEXT, both), '<r><n k="2">x</n><!--c--></r>');
});

test('an edit that cannot work is an error', async () => {
  const xml = read(TEXT);
  xml.on('a', (_, ctx) => ctx.drop());
  await fails(xml.get('none'), 'INVALID_EDIT', /filter/);
  await fails(rewrite(TEXT, rules({ 'text()': (_, ctx) => ctx.rename('n') })), 'INVALID_EDIT', /start tag/);
  await fails(rewrite(TEXT, rules({ 'end::a': (_, ctx) => ctx.drop() })), 'INVALID_EDIT');
  await fails(rewrite(TEXT, rules({ a: (_, ctx) => ctx.rename('a b') })), 'INVALID_NAME');
  await fails(rewrite(TEXT, rules({ r: (_, ctx) => ctx.drop() })), 'INCOMPLETE_OUTPUT', /root/);
  let late;
  await rewrite(TEXT, rules({ a: (_, ctx) => (late = ctx) }));
  await fails(() => late.drop(), 'INVALID_EDIT', /await/);
});

test('an element that is put twice has the right path in each place', async () => {
  const twice = await read('<b/>').element();
  const paths = [];
  const putting = rules({ a: (_, ctx) => ctx.put(twice) });
  await run('<r><x><a/></x><y><a/></y></r>', putting, rules({ b: (_, ctx) => paths.push(ctx.path) }));
  assert.deepEqual(paths, ['/r/x/b', '/r/y/b']);
});

test.run();
