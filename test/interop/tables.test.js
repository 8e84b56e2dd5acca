// `records` without fields and `infer`, on real files.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { transformSync } from 'esbuild';
import { ParseOption, XmlDocument } from 'libxml2-wasm';
import { test } from 'uvu';
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';
import { output, PROJECT, typeCheck } from '../support/commands.js';
import { workplace } from '../support/essex.js';
import { collect } from '../support/index.js';
import { REAL_FILES } from '../support/real-files.js';

const { essex, folder } = workplace();
mkdirSync(join(folder, 'node_modules'));
symlinkSync(PROJECT, join(folder, 'node_modules/xml-essex'));

/** For each record, its attribute values and texts, as libxml2 finds them. */
function valuesIn(path, xpath) {
  const content = path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path);
  const doc = XmlDocument.fromBuffer(content, { option: ParseOption.XML_PARSE_DTDATTR | ParseOption.XML_PARSE_NOENT });
  try {
    return doc
      .find(xpath)
      .map((record) => record.find('.//@* | .//text()[normalize-space()]').map((node) => node.content));
  } finally {
    doc.dispose();
  }
}

const stringsIn = (value) =>
  typeof value === 'object' ? Object.values(value).flatMap(stringsIn) : typeof value === 'string' ? [value] : [];

/** A piece of mixed content is part of a longer text; every other value is there as often as in the file. */
function assertHoldsAll(records, expected) {
  assert.equal(records.length, expected.length);
  for (const [n, values] of expected.entries()) {
    const all = stringsIn(records[n]);
    const left = [...all];
    for (const value of values) {
      if (left.includes(value)) left.splice(left.indexOf(value), 1);
      else
        assert.ok(
          all.some((text) => text !== value && text.includes(value)),
          `${value} of record ${n}`,
        );
    }
  }
}

for (const { path, record } of REAL_FILES) {
  test(`${path}: records without fields hold every value, and their CSV goes into SQLite`, () => {
    const expected = valuesIn(path, `//${record}`);
    const [status, lines, errors] = essex(['records', record, path]);
    assert.deepEqual([status, errors], [0, '']);
    assertHoldsAll(
      lines
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
      expected,
    );

    assert.deepEqual(essex(['records', record, path, '--csv', '--no-formula-guard', '-o', 'all.csv']), [0, '', '']);
    const rows = JSON.parse(
      output('sqlite3', ['-bail', '-json', ':memory:', '.import --csv all.csv t', 'select * from t'], { cwd: folder }),
    );
    assertHoldsAll(
      rows.map((row) => Object.values(row).map((cell) => (/^\[["{]/.test(cell) ? JSON.parse(cell) : cell))),
      expected,
    );
  });

  test(`${path}: the inferred module compiles, and reads every value`, async () => {
    const name = `${record.replace(/\W/g, '')}.mts`;
    assert.equal(essex(['infer', path, '-o', name])[0], 0);
    typeCheck(['--target', 'es2022', '--types', 'node', join(folder, name)]);
    const compiled = join(folder, `${name}.mjs`);
    writeFileSync(compiled, transformSync(readFileSync(join(folder, name), 'utf8'), { loader: 'ts' }).code);
    const { pattern, shape } = await import(pathToFileURL(compiled));
    const expected = valuesIn(path, pattern.replace(/[\w-]+/g, '*[name() = "$&"]'));
    assert.ok(expected.length > 100);
    assertHoldsAll(await collect(read(file(path)).records(pattern, shape)), expected);
  });
}

test.run();
