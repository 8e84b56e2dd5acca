import assert from 'node:assert/strict';
import fc from 'fast-check';
import { test } from 'uvu';
import { el, read } from 'xml-essex';
import { fails, SEED } from '../support/index.js';

const TEXT = '<r k="top" xml:lang="en"><h>H</h><g n="1"><i n="2"><a>1</a><b>2</b><b n="3">3</b></i><z/></g></r>';

test('an answer that depends on content around a cut-out element is refused', async () => {
  const i = await read(TEXT).get('i');
  for (const expression of ['string(../../h)', 'string(..)', 'string(/)', 'count(//b)', 'preceding::h', '../z = ""']) {
    await fails(() => i.value(expression), 'CONTENT_NOT_KEPT');
  }
  await fails(() => i.find('following-sibling::z'), 'CONTENT_NOT_KEPT');
  await fails(() => i.findAll('following::b'), 'CONTENT_NOT_KEPT');
  await fails(() => i.clone().findAll('/r/h'), 'CONTENT_NOT_KEPT');
});

test('an answer that does not is given', async () => {
  const i = await read(TEXT).get('i');
  for (const [expression, expected] of [
    ['../@n', '1'],
    ['/r/@k', 'top'],
    ['name(/*)', 'r'],
    ['count(ancestor::*)', 2],
    ['lang("en")', true],
    ['boolean(/r/g/i)', true],
    ['//b = 3', true],
    ['a/following::b[@n]', '3'],
    ['b[2]/preceding::*[1]', '2'],
    ['count(/other/x)', 0],
  ]) {
    assert.equal(i.value(expression), expected, expression);
  }
});

test('an ancestor that is found has its name and attributes, and no content', async () => {
  const g = (await read(TEXT).get('i')).find('..');
  assert.deepEqual([g.name, g.attr('n'), g.value('../@k'), g.source], ['g', '1', 'top', undefined]);
  for (const use of [() => g.text, () => g.children, () => g.value('z'), () => String(g)]) {
    await fails(use, 'CONTENT_NOT_KEPT');
  }
});

test('a root, a built tree and a removed element are whole documents', async () => {
  const root = await read(TEXT).element();
  assert.deepEqual([root.value('count(//b)'), root.find('.//i').value('string(../../h)')], [2, 'H']);
  assert.equal(el('a', ['b'], ['c', 'x']).child('b').value('/a/c'), 'x');
  assert.equal((await read(TEXT).get('i')).child('a').remove().value('count(//*)'), 1);
});

test('a cut-out element answers as in the whole tree, or refuses', async () => {
  const axis = fc.constantFrom(
    ...'child descendant descendant-or-self self parent ancestor'.split(' '),
    'following-sibling',
    'preceding-sibling',
  );
  const predicate = fc.constantFrom(
    '',
    '',
    '',
    '[1]',
    '[2]',
    '[last()]',
    '[@n > 4]',
    '[@n][1]',
    '[position() > 1]',
    '[a]',
  );
  const step = fc.tuple(axis, fc.constantFrom('a', 'b', '*', 'node()'), predicate).map(([a, t, p]) => `${a}::${t}${p}`);
  const path = fc
    .tuple(fc.constantFrom('', '', '/', '//'), fc.array(step, { minLength: 1, maxLength: 3 }))
    .map(([start, steps]) => start + steps.join('/'));
  const forms = ['count(P)', 'boolean(P)', 'string(P/@n)', 'name(P)', 'string(P)', 'P/@n = 5', 'name((P | b)[1])'];
  const text =
    '<a n="1"><b n="2">t<a n="3"/><a n="4"><b n="5">u</b><a n="6"><b n="7"/></a></a><b n="8"/></b><a n="9">v</a></a>';
  const root = await read(text).element();
  const pairs = [];
  for (let n = 2; n <= 9; n++) pairs.push([await read(text).get(`*[@n = ${n}]`), root.find(`//*[@n = ${n}]`)]);
  const agrees = (form, steps) => {
    const expression = form.replace('P', steps);
    for (const [cut, whole] of pairs) {
      try {
        assert.equal(cut.value(expression), whole.value(expression), `${expression} at ${cut.attr('n')}`);
      } catch (error) {
        if (error.code !== 'CONTENT_NOT_KEPT') throw error;
      }
    }
  };
  fc.assert(fc.property(fc.constantFrom(...forms), path, agrees), { ...SEED, numRuns: 1000 });
});

test('a part that is the same for many contexts is worked out once', async () => {
  const r = el(
    'r',
    Array.from({ length: 200 }, (_, k) => ['x', { k }]),
  );
  for (const [path, found] of [
    ['x[@k = /r/x[seen()][last()]/@k]', 1],
    ['x[@k < ../x[seen()]/@k]', 199],
    ['x[@k != ancestor::r/x[seen()]/@k]', 200],
    ['x[count(//x[seen()]) = @k + 1]', 1],
    ['x/following-sibling::x[seen() = true()]', 199],
    ['x/following-sibling::x[seen() = true()][last()]', 1],
    ['x[preceding-sibling::x[seen() = true()]]', 199],
  ]) {
    let calls = 0;
    assert.equal(r.findAll(path, { functions: { seen: () => ++calls > 0 } }).length, found, path);
    assert.ok(calls <= 400, `${path}: ${calls}`);
  }
});

test.run();
