import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { test } from 'uvu';
import { workplace } from '../support/essex.js';
import { bytes } from '../support/index.js';

const XML = `<r xmlns:p="u">\r\n  <b id='1'>\r\n    <t>A</t>\r\n    <g/>\r\n  </b>\r\n  <b><t/></b>\r\n</r>\r\n`;
const LATIN = bytes(`<?xml version="1.0" encoding="ISO-8859-1"?>\n<r>\n <i>\xE9</i>\n <i>2</i>\n <i>3</i>\n</r>\n`);

test('edit makes each change, and no other', () => {
  const { essex } = workplace();
  for (const [args, ...changes] of [
    [
      ['--set', 'b/t', '-<1>'],
      ['>A<', '>-&lt;1&gt;<'],
      ['<t/>', '<t>-&lt;1&gt;</t>'],
    ],
    [
      ['--set', 'b/@id', "'"],
      ["'1'", "'&apos;'"],
      ['<b>', `<b id="'">`],
    ],
    [
      ['--set', '//@id', '2', '--set', 'b[@id = 1]/t/text()', '--help'],
      ["'1'", "'2'"],
      ['>A<', '>--help<'],
    ],
    [
      ['--set', 'g/@q:k', '1', '--ns', 'q=u'],
      ['<g/>', '<g xmlns:q="u" q:k="1"/>'],
    ],
    [
      ['--delete', 'g', '--delete', '@id'],
      ['    <g/>\r\n', ''],
      [" id='1'", ''],
    ],
    [
      ['--rename', 'b[t = "A"]', 'c', '--rename', '@id', 'n', '--set', 'b/t[text()]', 'B'],
      ['<b id', '<c n'],
      ['  </b>', '  </c>'],
      ['>A<', '>B<'],
    ],
    [
      ['--append', 'b', '<p:n k="1"/>'],
      ['<g/>', '<g/>\r\n    <p:n k="1"/>'],
      ['<t/>', '<t/><p:n k="1"/>'],
    ],
    [
      ['--append', 'g', 'a&amp;b', '--delete', 'b[not(@id)]', '--set', 'b[2]/t', 'x'],
      ['<g/>', '<g>a&amp;b</g>'],
      ['  <b><t/></b>\r\n', ''],
    ],
  ]) {
    assert.deepEqual(essex(['edit', ...args], XML), [
      0,
      changes.reduce((text, [from, to]) => text.replace(from, to), XML),
      '',
    ]);
  }
});

test('edit refuses a bad order before any output', () => {
  const { essex } = workplace();
  for (const [args, message] of [
    [['--append', 'b', '<n>'], /XML of --append is not well-formed/],
    [['--append', 'b', 'a & b'], /XML of --append/],
    [['--append', '@id', '<n/>'], /matches elements/],
    [['--rename', 'b', 'a b'], /name/],
    [['--set', 'count(b)', '1'], /matches nodes/],
    [['--set', 'b'], /PATTERN and VALUE/],
    [['--delete', 'b', '--output-encoding', 'none'], /encoding/],
    [[], /at least one/],
  ]) {
    const [status, output, errors] = essex(['edit', ...args], XML);
    assert.deepEqual([status, output], [2, '']);
    assert.match(errors, message);
  }
});

test('edit in place keeps encoding and compression, and leaves a file without a match untouched', () => {
  const { essex, folder } = workplace({ 'a.xml': LATIN, 'b.gz': gzipSync(LATIN), 'c.xml': XML });
  const { ino } = statSync(join(folder, 'c.xml'));
  assert.equal(essex(['edit', '--set', 'i[2]', 'ü€', '-i', 'a.xml', 'b.gz', 'c.xml'])[0], 0);
  const expected = bytes(LATIN.latin1Slice().replace('>2<', '>\xFC&#8364;<'));
  assert.deepEqual(
    [readFileSync(join(folder, 'a.xml')), gunzipSync(readFileSync(join(folder, 'b.gz')))],
    [expected, expected],
  );
  for (const target of [['-i'], ['-o', 'new.xml']]) {
    assert.match(essex(['edit', '--delete', 'B', 'c.xml', ...target]).join(), /^1,,.*there is <b>/s);
  }
  assert.deepEqual([statSync(join(folder, 'c.xml')).ino, readdirSync(folder)], [ino, ['a.xml', 'b.gz', 'c.xml']]);
});

test('split and merge keep the encoding, and undo each other', () => {
  const { essex, folder } = workplace({ 'a.gz': gzipSync(LATIN) });
  assert.deepEqual(essex(['split', 'i', 'a.gz', '--every', '2', '-o', 'p-{}.xml']), [0, '', '']);
  assert.deepEqual(essex(['split', 'i', '--size', '0.08k', '-o', 's-{}.xml.gz'], LATIN), [0, '', '']);
  const names = ['p-0001.xml', 'p-0002.xml', 's-0001.xml.gz', 's-0002.xml.gz'];
  assert.deepEqual(readdirSync(folder), ['a.gz', ...names]);
  for (const parts of [names.slice(0, 2), names.slice(2)]) {
    assert.deepEqual(essex(['merge', 'i', ...parts, '-o', 'all.xml']), [0, '', '']);
    assert.deepEqual(readFileSync(join(folder, 'all.xml')), LATIN);
  }
  assert.match(essex(['split', 'i', 'a.gz', '--every', '9', '-o', 'p-{}.xml'])[2], /p-0002.xml was there before/);
});

test('split and merge write nothing after a fault, or without a match', () => {
  const files = { 'a-0001.xml': XML, 'bad.xml': '<r><b/><b/>\n<b></r>' };
  const { essex, folder } = workplace(files);
  const every = ['--every', '1', '-o', 'a-{}.xml'];
  for (const [args, expected] of [
    [['split', 'b', 'bad.xml', ...every], /^2,,essex: bad.xml:2/],
    [['split', 'B', 'a-0001.xml', ...every], /^1,,.*there is <b>/s],
    [['split', 'b', 'a-0001.xml', ...every], /^2,,.*is the input/],
    [['split', 'b', 'a-0001.xml', '--every', '1', '-o', 'x.xml'], /^2,,.*\{\}/],
    [['split', 'b', 'a-0001.xml', '--every', '1', '-o', 'no/{}.xml'], /^2,,essex: no: no such/],
    [['merge', 'b', 'a-0001.xml', 'bad.xml', '-o', 'x.xml'], /^2,,essex: bad.xml:2/],
    [['merge', 'B', 'a-0001.xml', 'a-0001.xml', '-o', 'x.xml'], /^1,,.*there is <b>/s],
  ]) {
    assert.match(essex(args).join(), expected);
    assert.deepEqual(readdirSync(folder), Object.keys(files));
  }
});

test('run and format write UTF-8 unless told otherwise, and say so in place', () => {
  const { essex, folder } = workplace({ 'a.xml': LATIN, 'b.xml': LATIN, 's.mjs': 'export default {};' });
  for (const command of [
    ['run', 's.mjs'],
    ['format', '--indent', '1'],
  ]) {
    assert.deepEqual(essex([...command, '-i', '--output-encoding', 'same', 'a.xml']), [0, '', '']);
    assert.deepEqual(readFileSync(join(folder, 'a.xml')), LATIN);
  }
  assert.match(essex(['format', '-i', 'b.xml']).join(), /^0,,.*b.xml: its encoding changes from ISO-8859-1 to UTF-8/);
  assert.deepEqual(essex(['format', '-i', 'b.xml']), [0, '', '']);
  assert.match(essex(['format', '--output-encoding', 'ascii', 'b.xml'])[1], /US-ASCII.*&#233;/s);
});

test('each command has its own help', () => {
  const { essex } = workplace();
  for (const [, command] of essex(['--help'])[1]
    .split('\n\n')[1]
    .matchAll(/^ {2}essex (\w+)/gm)) {
    assert.match(
      essex([command, '--help'])[1],
      new RegExp(`^Usage: essex ${command} .*\nFlags\n.*Examples\n  essex ${command} `, 's'),
    );
  }
  assert.match(essex(['help', 'split'])[1], /--every N/);
  assert.doesNotMatch(essex(['help', 'merge'])[1], /--every N/);
});

test.run();
