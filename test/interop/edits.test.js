// `edit`, `split` and `merge` against xmlstarlet, libxml2 and iconv.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import { run } from 'xml-essex';
import { toFile } from 'xml-essex/node';
import { output } from '../support/commands.js';
import { ESSEX, workplace } from '../support/essex.js';
import { SEED, sleep } from '../support/index.js';
import { REAL_FILES } from '../support/real-files.js';

const KANJI = gunzipSync(readFileSync(REAL_FILES[0].path));
const canonical = (input) => output('xmllint', ['--c14n', '-'], { input }).replace(/>\s+</g, '><');

const pick = fc.constantFrom;
const attributes = fc.subarray([` x='1&#49;'`, '\n     y = "&lt;>"', '  z="2"']).map((list) => list.join(''));
const { element } = fc.letrec((tie) => ({
  element: fc.tuple(
    pick('a', 'b', 'c'),
    attributes,
    fc.oneof(
      { maxDepth: 3 },
      pick(undefined, 't&amp;&#xE9;', '<![CDATA[<]]>'),
      fc.array(tie('element'), { minLength: 1, maxLength: 3 }),
    ),
  ),
}));

/** Each element has a number `n`, and starts a line. */
function spell([name, written, content], numbers, indent = '') {
  const start = `${indent}<${name} n='${numbers.next++}'${written}`;
  if (content === undefined) return `${start} />`;
  const inner = Array.isArray(content)
    ? `\n${content.map((child) => spell(child, numbers, `${indent} `)).join('\n')}\n${indent}`
    : content;
  return `${start}>${inner}</${name} >`;
}

const elements = pick('a', 'b', 'c[@x]', 'a/b', 'b[1]', '*/*[last()][not(*)]', 'a[c]', 'c[@z = 2]');
const value = pick('v', `<&"'>`, 'é😀', '-1');

/** Our flags, and the arguments that make xmlstarlet do the same to `nodes`. */
const edits = fc.oneof(
  value.map((text) => ({
    ours: (path) => ['--set', path, text],
    theirs: (nodes) => ['-d', `${nodes}/node()`, '-s', nodes, '-t', 'text', '-n', 't', '-v', text],
  })),
  fc.tuple(pick('x', 'y', 'new'), value).map(([name, text]) => ({
    ours: (path) => ['--set', `${path}/@${name}`, text],
    theirs: (nodes) => ['-d', `${nodes}/@${name}`, '-s', nodes, '-t', 'attr', '-n', name, '-v', text],
  })),
  pick({ ours: (path) => ['--delete', `${path}/@z`], theirs: (nodes) => ['-d', `${nodes}/@z`] }),
  pick({ ours: (path) => ['--delete', path], theirs: (nodes) => ['-d', nodes] }),
  pick({ ours: (path) => ['--rename', path, 'd'], theirs: (nodes) => ['-r', nodes, '-v', 'd'] }),
  pick({
    ours: (path) => ['--append', path, '<e>1</e>'],
    theirs: (nodes) => ['-s', nodes, '-t', 'elem', '-n', 'e', '-v', '1'],
  }),
);

test('random edits agree with xmlstarlet, and change no line of another element', () => {
  const { essex } = workplace();
  let matched = 0;
  const property = fc.property(
    fc.array(element, { minLength: 2, maxLength: 4 }),
    fc.array(fc.tuple(elements, edits), { minLength: 1, maxLength: 3 }),
    (children, orders) => {
      const input = `${spell(['r', '', children], { next: 0 })}\n`;
      // xmlstarlet edits step by step, so it is given the elements that each pattern finds in the input.
      const targets = orders.map(([path]) =>
        output('xmlstarlet', ['sel', '-t', '-o', ' ', '-m', `//${path}`, '-v', '@n', '-o', ' '], { input }),
      );
      const steps = orders.flatMap(([, { theirs }], i) =>
        theirs(`//*[@n][contains("${targets[i]}", concat(" ", @n, " "))]`),
      );
      const [status, edited] = essex(['edit', ...orders.flatMap(([path, { ours }]) => ours(path))], input);
      assert.equal(canonical(edited), canonical(output('xmlstarlet', ['ed', '-P', ...steps], { input })));
      matched += Number(status === 0);
      const isTouched = targets.flatMap((list) => list.match(/\d+/g) ?? []).map((n) => `@n = ${n}`);
      const untouched = output(
        'xmlstarlet',
        [
          'sel',
          '-t',
          '-o',
          ' ',
          '-m',
          `//*[not(ancestor-or-self::*[${[...isTouched, 'false()'].join(' or ')}])]`,
          '-v',
          '@n',
          '-o',
          ' ',
        ],
        { input },
      );
      for (const n of untouched.match(/\d+/g) ?? []) {
        const [lines] = new RegExp(`^ *<\\w n='${n}'(?:[^"'>]|"[^"]*"|'[^']*')*>.*\\n`, 'm').exec(input);
        assert.ok(edited.includes(lines), lines);
      }
    },
  );
  fc.assert(property, { ...SEED, numRuns: Number(process.env.MUTATIONS ?? 120) });
  assert.ok(matched > 50);
});

test('merge of split gives the kanji file back byte for byte', () => {
  for (const [limit, fits] of [
    [['--every', '1000'], (part) => String(part).split('</character>').length <= 1001],
    [['--size', '2M'], (part) => part.length <= 2e6],
  ]) {
    const { essex, folder } = workplace();
    assert.deepEqual(essex(['split', 'character', REAL_FILES[0].path, ...limit, '-o', 'p-{}.xml']), [0, '', '']);
    const parts = readdirSync(folder);
    assert.ok(parts.length > 7 && parts.every((name) => fits(readFileSync(join(folder, name)))));
    output('xmllint', ['--noout', '--valid', ...parts], { cwd: folder });
    assert.deepEqual(essex(['merge', 'character', ...parts, '-o', 'all.xml']), [0, '', '']);
    assert.ok(readFileSync(join(folder, 'all.xml')).equals(KANJI));
  }
});

test('libxml2 reads what we write in each legacy encoding', async () => {
  const { folder } = workplace();
  const plane = Array.from({ length: 0xfffe - 0xa0 }, (_, i) => String.fromCharCode(0xa0 + i));
  const text = `${plane.filter((character) => character.isWellFormed()).join('')}😀`;
  for (const encoding of [
    'ISO-8859-2',
    'ISO-8859-9',
    'windows-1251',
    'windows-1255',
    'KOI8-R',
    'KOI8-U',
    'macintosh',
    'Shift_JIS',
    'EUC-JP',
    'ISO-2022-JP',
    'EUC-KR',
    'Big5',
    'GB2312',
    'GBK',
    'GB18030',
  ]) {
    const path = join(folder, 'a.xml');
    await run(`<a>${text}</a>`, toFile(path, { encoding }));
    assert.ok(output('xmllint', ['--xpath', 'string(/a)', path]).trimEnd() === text, encoding);
  }
});

test('a kill at any moment leaves each file old or new', async () => {
  const { essex, folder } = workplace({ 'new.xml': KANJI });
  const args = ['edit', '--set', 'grade', 'x', '-i'];
  const start = performance.now();
  assert.equal(essex([...args, 'new.xml'])[0], 0);
  const duration = performance.now() - start;
  const [fresh, names, states] = [readFileSync(join(folder, 'new.xml')), ['a.xml', 'b.xml'], new Set()];
  for (let step = 1; step <= 16; step++) {
    for (const name of names) writeFileSync(join(folder, name), KANJI);
    const child = spawn(process.execPath, [ESSEX, ...args, ...names], { cwd: folder });
    const exit = once(child, 'exit');
    await (step < 16 ? sleep((duration * step) / 8) : exit);
    child.kill('SIGKILL');
    await exit;
    for (const name of names)
      states.add([KANJI, fresh].findIndex((content) => content.equals(readFileSync(join(folder, name)))));
  }
  assert.deepEqual([...states].sort(), [0, 1]);
});

test.run();
