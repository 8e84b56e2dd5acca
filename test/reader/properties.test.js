import assert from 'node:assert/strict';
import fc from 'fast-check';
import { test } from 'uvu';
import { cdata, comment, el, filter, generate, handler, read, run, writer } from 'xml-essex';
import { collect, cut, firings, idle, rewrite, SEED, show } from '../support/index.js';
import { documentText, expressions } from '../support/random.js';

const check = (numRuns, ...rest) => fc.assert(fc.asyncProperty(...rest), { ...SEED, numRuns });
const pick = (...values) => fc.constantFrom(...values);

const SPELLINGS = [
  ...['\r\n', '\r', '\n  ', 'é😀', '&lt;&#x41;', '&e;', '&t;', '&z;', ']]', '>', ']', '<![CDATA[<]]]>', '<![CDATA[]]>'],
  ...[
    '<!-- - -->',
    '<?p  q ??>',
    '<a/>',
    '<a\r\n/>',
    `<a k = '"\t&t;' ></a >`,
    '<d/>',
    '<long k="a	b" n="">x</long>',
    '<long key="value"/><long key="value" ></long><long key="&#65;"/><long key="a" n=\'b\'/><long	key="value"/>',
    '<p:é xmlns:p="u" p:k="😀">x</p:é>',
  ],
];
const PROLOG = `\uFEFF<?xml version='1.0' ?>\r\n<!DOCTYPE r [<!ENTITY t "y"><!ENTITY z ""><!ENTITY e "x<b/>"><!ATTLIST d k CDATA "v">]> `;
const spelled = fc.array(pick(...SPELLINGS), { maxLength: 12 }).map((parts) => `${PROLOG}<r>${parts.join('')}</r>\r`);

test('any chunking gives the same events, places, faults and copy', () =>
  check(
    400,
    spelled,
    fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 }),
    fc.boolean(),
    async (text, sizes, asBytes) => {
      function* chunks() {
        const whole = asBytes ? Buffer.from(text) : text;
        for (let at = 0, i = 0; at < whole.length; at += sizes[i++ % sizes.length]) {
          yield whole.slice(at, at + sizes[i % sizes.length]);
        }
      }
      const events = (source) => collect(read(source).each(), JSON.stringify).catch(({ message }) => message);
      const expected = await events(text);
      assert.deepEqual(await events(chunks()), expected);
      if (!Array.isArray(expected)) return;
      assert.equal(await rewrite(chunks(), idle), text);
      const again = filter(async (xml) => xml.put(await xml.get('r')));
      assert.equal(await rewrite(chunks(), again), text);
      assert.ok(text.includes((await read(chunks()).element()).source));
    },
  ));

test('what is written reads back equal', () => {
  const words = fc.array(pick(...'<>&"\'\r\n\t ]-xé€😀\x85', ']]>', '&amp;')).map((parts) => parts.join(''));
  const { tree } = fc.letrec((tie) => ({
    tree: fc
      .tuple(pick('a', 'b'), fc.dictionary(pick('k', 'xml:lang'), words), fc.array(tie('child'), { maxLength: 4 }))
      .map(([name, attributes, children]) => el(name, { ...attributes }, ...children)),
    child: fc.oneof({ maxDepth: 3 }, words, words.filter(Boolean).map(cdata), pick(comment(' c ')), tie('tree')),
  }));
  return check(400, tree, pick('UTF-8', 'UTF-16', 'ISO-8859-1', 'ASCII'), async (root, encoding) => {
    const chunks = [];
    const stream = new WritableStream({ write: (chunk) => void chunks.push(chunk) });
    await run(
      generate((xml) => xml.put(root)),
      writer(stream, { encoding }),
    );
    assert.deepEqual((await read(chunks, { strict: true }).element()).toJSON(), root.toJSON());
  });
});

const patterns = expressions({ inMemory: false }).pattern.map(({ text }) => text);
const simplePattern = pick(
  undefined,
  undefined,
  'a',
  'b[a]',
  'start::b',
  'end::a',
  'text()',
  '@x',
  'string(c)',
  '*[2]',
);
const calls = fc.array(fc.tuple(pick('get', 'find', 'peek', 'skip', 'text', 'element', 'within'), simplePattern), {
  maxLength: 8,
});

async function play(xml, script) {
  for (const [i, [call, pattern]] of script.entries()) {
    if (call !== 'within') await xml[call](pattern).catch((error) => assert.match(error.code, /^END_OF/));
    else {
      for await (const inner of xml.within('b')) {
        await play(inner, script.slice(i + 1, i + 3));
        break;
      }
    }
  }
}

test('rules see the same, whatever the main routine gets, peeks or skips', () =>
  check(
    400,
    documentText,
    fc.oneof(pick('node()', 'count(a)'), patterns),
    calls,
    fc.integer({ min: 1, max: 50 }),
    async (text, pattern, script, size) => {
      const expected = await firings(text, pattern).catch((error) => fc.pre(error.code !== 'UNSTREAMABLE'));
      const seen = [];
      const main = handler((xml) => {
        xml.on(pattern, size % 2 ? (match) => seen.push(show(match)) : async (match) => seen.push(show(await match)));
        return play(xml, script);
      });
      await run(cut(text, size), main);
      assert.deepEqual(seen, expected);
    },
  ));

test('a pattern that is given late matches what it would have matched from the start', () =>
  check(400, documentText, patterns, fc.nat(20), async (text, pattern, skipped) => {
    const [early, late] = [[], []];
    const xml = read(cut(text, 10));
    try {
      xml.on(pattern, (match) => early.push(show(match)));
    } catch (error) {
      fc.pre(error.code !== 'UNSTREAMABLE');
    }
    for (let i = 0; i < skipped; i++) await xml.find();
    early.length = 0;
    xml.on(pattern, (match) => late.push(show(match)));
    await xml.find('none');
    assert.deepEqual(late, early);
  }));

test('a filter that puts all that it gets is an idle one', () =>
  check(
    300,
    documentText,
    pick(undefined, 'a', 'b[a]', 'start::b', 'end::a', 'text()', 'p:a'),
    async (text, pattern) => {
      const copy = filter(async (xml) => {
        for await (const item of xml.each(pattern)) await xml.put(item);
      });
      assert.equal(await rewrite(cut(text, 9), copy), text);
    },
  ));

test.run();
