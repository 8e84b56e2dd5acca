import assert from 'node:assert/strict';
import fc from 'fast-check';
import { test } from 'uvu';
import { comment, filter, read, run } from 'xml-essex';
import { collect, cut, fails, rewrite, SEED, show } from '../support/index.js';
import { documentText } from '../support/random.js';

test('accept takes an optional child, and else consumes nothing', async () => {
  const text =
    '<r>\n<!--c--><b id="1"> <?p?><isbn>7</isbn><t/></b><b id="2"><t/><isbn>8</isbn></b><b>x<isbn/></b><b/></r>';
  for (const size of [1, 1000]) {
    const xml = read(cut(text, size));
    assert.equal(await xml.accept('b'), undefined);
    assert.equal(show(await xml.accept('start::r')), '<r>');
    const seen = await collect(xml.within('b'), async (b) => [(await b.accept('isbn'))?.text, show(await b.find())]);
    assert.deepEqual(seen, [
      ['7', '<t>'],
      [undefined, '<t>'],
      [undefined, 'x'],
      [undefined, undefined],
    ]);
    assert.equal(await xml.accept('*'), undefined);
  }
});

test('accept waits for a predicate, fires no rule when it declines, and lets a filter pass the blanks', async () => {
  const fired = [];
  const main = filter(async (xml) => {
    xml.on('*', ({ name }) => fired.push(name));
    await xml.skip('start::r');
    assert.equal(await xml.accept('a[z]'), undefined);
    assert.deepEqual(fired, ['r']);
    await xml.put((await xml.accept('a[y]')).rename('n'));
  });
  assert.equal(await rewrite(cut('<r> <!--c--><a><y/></a><z/></r>', 1), main), '<r> <!--c--><n><y/></n><z/></r>');
  await fails(read('<r/>').accept('@k'), 'INVALID_PATTERN', /accept/);
});

test('peek passes over what a rule drops, and fires none that cannot edit', async () => {
  const log = [];
  const main = filter(async (xml) => {
    xml.on({ 'a[@old]': (_, ctx) => ctx.drop(), b: (_, ctx) => log.push(ctx.path) });
    assert.equal(show(await xml.peek('b')), '<b/>');
    assert.deepEqual(log, []);
    assert.equal(show(await xml.peek('a')), '<a>2</a>');
    assert.equal(xml.path, '/');
  });
  assert.equal(await rewrite('<r><b/><a old="">1</a><a>2</a></r>', main), '<r><b/><a>2</a></r>');
  assert.deepEqual(log, ['/r/b']);
});

test('an edit that is hidden in a helper warns if peek has missed it, and is waited for from then on', async () => {
  const codes = [];
  const redact = (ctx) => ctx.drop();
  const main = async (xml) => {
    xml.on('a[@old]', (_, ctx) => redact(ctx));
    const seen = [];
    for (const call of ['peek', 'get', 'peek', 'get']) seen.push((await xml[call]('a')).text);
    return seen;
  };
  const stage = filter(main, { onWarning: ({ code }) => codes.push(code) });
  assert.deepEqual(await run('<r><a old="">1</a><a>2</a><a old="">3</a><a>4</a></r>', stage), ['1', '2', '4', '4']);
  assert.deepEqual(codes, ['EDIT_AFTER_PEEK']);
});

const pick = (...values) => fc.constantFrom(...values);
const edits = fc.array(
  fc.tuple(
    pick('*/a', '*/b[c]', '*/*[@x]', 'c'),
    pick(
      undefined,
      (ctx) => ctx.unwrap(),
      (ctx) => ctx.rename('n'),
      (ctx) => ctx.setAttr('x', 'new'),
      (ctx) => ctx.replace(['a', 'other']),
      (ctx) => ctx.put(comment('before')),
      async (ctx) => ctx.replace((await ctx.element()).text),
    ),
  ),
  { maxLength: 3 },
);
const reads = fc.array(
  fc.tuple(pick('a', 'b', 'c', '*/*', '@x', 'text()', 'end::a', 'count(a)', undefined), fc.nat(2)),
  {
    maxLength: 6,
  },
);

test('among edits, peek gives what get then gives, and changes nothing else', () => {
  const property = fc.asyncProperty(documentText, edits, reads, fc.nat(30), async (text, ruleSet, calls, size) => {
    const play = async (peeks) => {
      const [fired, got] = [[], []];
      const main = filter(async (xml) => {
        // An action is known to edit by its own text.
        const actionFor = (edit) => (tag, ctx) => fired.push(tag.attr('n')) && (edit ? edit(ctx) : ctx.drop());
        for (const [pattern, edit] of ruleSet) xml.on(pattern, actionFor(edit));
        for (const [pattern, times] of calls) {
          const peeked = [];
          for (let i = 0; peeks && i < times; i++) peeked.push(await xml.peek(pattern).then(show, () => undefined));
          const match = await xml.find(pattern);
          for (const each of peeked) assert.equal(each, show(match));
          got.push(show(match));
          if (typeof match === 'object' && match.type !== 'attribute') await xml.put(match);
        }
      });
      return [await rewrite(cut(text, size + 1), main), fired, got];
    };
    assert.deepEqual(await play(true), await play(false));
  });
  return fc.assert(property, { ...SEED, numRuns: 600 });
});

test.run();
