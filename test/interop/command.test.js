import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import { output } from '../support/commands.js';
import { ESSEX, workplace } from '../support/essex.js';
import { REAL_FILES } from '../support/real-files.js';

const { essex, folder } = workplace({
  'idle.mjs': 'export default {};',
  'slow.mjs':
    "export default { 'end::*[position() mod 1000 = 0]': () => new Promise((done) => setTimeout(done, 150)) };",
});
const xmllint = (args, input) => output('xmllint', ['--nonet', '--dtdattr', ...args], { input });
const canonical = (text) => xmllint(['--c14n', '-'], `<all>${text}</all>`);

function succeeds(...args) {
  const [status, text, errors] = essex(args);
  assert.deepEqual([status, errors], [0, '']);
  return text;
}

for (const { path, record, key, patterns, value } of REAL_FILES) {
  const xpath = (expression) => xmllint(['--xpath', expression, path]);

  test(`${path}: select agrees with xmllint --xpath`, () => {
    assert.equal(Number(succeeds('select', value, path)), Number(xpath(value)));
    for (const pattern of patterns) {
      const ours = succeeds('select', pattern, path);
      const theirs = xpath(`//${pattern}`);
      // xmllint writes an attribute with its name, and leaves inherited namespaces undeclared.
      if (/@\w+$/.test(pattern)) {
        const values = theirs.replace(/^ [\w-]+="(.*)"$/gm, '$1');
        assert.ok(ours === xmllint(['--xpath', 'string(/)', '-'], `<all>${values}</all>`).slice(0, -1), pattern);
      } else assert.ok(canonical(ours.replace(/ xmlns="[^"]*"/g, '')) === canonical(theirs), pattern);
    }
  });

  test(`${path}: outline, records, run, format and check work on it`, () => {
    const rows = succeeds('outline', '--json', path)
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const elements = rows.filter((row) => !row.path.includes('@')).reduce((sum, { count }) => sum + count, 0);
    assert.equal(elements, Number(xpath('count(//*)')));
    const lines = succeeds('records', record, `key=${key}`, path).trim().split('\n');
    assert.deepEqual(
      [lines.length, JSON.parse(lines.at(-1)).key],
      [Number(xpath(`count(//${record})`)), xpath(`string((//${record})[last()]/${key})`).trim()],
    );
    const content = path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path);
    assert.ok(succeeds('run', 'idle.mjs', path) === String(content));
    const squeezed = (text) => xmllint(['--c14n', '-'], text).replace(/>\s+</g, '><');
    assert.ok(squeezed(succeeds('format', path)) === squeezed(content));
    assert.equal(succeeds('check', path), '');
  });
}

test('under GNU parallel, the parts are exactly the file', () => {
  const plain = join(folder, 'kanji.xml');
  writeFileSync(plain, gunzipSync(readFileSync(REAL_FILES[0].path)));
  const args = ['records', 'character', 'k=literal', 'grade=misc/grade', '--csv', plain];
  const command = [
    '--will-cite',
    '--keep-order',
    '--halt',
    'now,fail=1',
    '--quote',
    process.execPath,
    ESSEX,
    ...args,
    '--part',
    '{}/5',
  ];
  assert.ok(
    output('parallel', [...command, ':::', '1', '2', '3', '4', '5'], { env: { ...process.env, HOME: folder } }) ===
      succeeds(...args),
  );
});

test('a progress bar shows on a terminal, for long work only, and is cleared', () => {
  const onTerminal = (command) =>
    output('script', ['-qec', `'${process.execPath}' '${ESSEX}' ${command}`, '/dev/null'], {
      cwd: folder,
      env: { ...process.env, TERM: 'xterm' },
    });
  writeFileSync(join(folder, 'small.xml'), '<a/>');
  assert.equal(onTerminal('check small.xml'), '');
  assert.match(
    onTerminal(`run slow.mjs -q ${REAL_FILES[0].path}`),
    /\r\[#+\.+] \d+% .* MB\/s {2}\d+:\d\d left.*\r\x1B\[K$/s,
  );
  succeeds('run', 'slow.mjs', '-q', REAL_FILES[0].path);
});

test.run();
