import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ParseOption, XmlDocument } from 'libxml2-wasm';
import { test } from 'uvu';
import { filter, handler, read, rules, run } from 'xml-essex';
import { file, toFile } from 'xml-essex/node';
import { bothWays } from '../support/fast-path.js';
import { collect, idle, rewrite, temporaryFolder } from '../support/index.js';
import { REAL_FILES } from '../support/real-files.js';

function withLibxml2(content, use) {
  const doc = XmlDocument.fromBuffer(content, { option: ParseOption.XML_PARSE_DTDATTR | ParseOption.XML_PARSE_NOENT });
  try {
    return use(doc);
  } finally {
    doc.dispose();
  }
}

for (const { path, record, key, patterns, value } of REAL_FILES) {
  const content = () => (path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path));

  test(`${path}: an idle filter copies it byte for byte`, async () => {
    const copy = join(temporaryFolder(), 'copy.xml');
    await run(file(path), idle, toFile(copy));
    assert.ok(readFileSync(copy).equals(content()));
  });

  test(`${path}: all is the same without the fast path`, async () => {
    const [fast, slow] = await bothWays(() => file(path), undefined, true);
    assert.deepEqual(fast, slow);
  });

  test(`${path}: handlers, records and rules give libxml2's answers`, async () => {
    const ours = { fired: patterns.map(() => []) };
    const main = handler((xml) => {
      patterns.forEach((pattern, i) => {
        xml.on(pattern, async (_, ctx) => ours.fired[i].push(await ctx.text()));
      });
      xml.on(value, (result) => (ours.value = result));
      return collect(xml.records(record, { key, text: '.' }));
    });
    ours.records = await run(file(path), main);
    const theirs = withLibxml2(content(), (doc) => ({
      fired: patterns.map((pattern) => doc.find(`//${pattern}`).map((node) => node.content)),
      value: doc.eval(value),
      records: doc.find(`//${record}`).map((node) => ({ key: node.eval(`string(${key})`), text: node.content })),
    }));
    assert.ok(theirs.value > 0 && [theirs.records, ...theirs.fired].every(({ length }) => length > 0));
    assert.deepEqual(ours, theirs);
  });

  test(`${path}: a filter and a rule script make the edit that libxml2 makes`, async () => {
    const unwanted = `${record}[position() mod 3 != 0]`;
    const expected = withLibxml2(content(), (doc) => {
      for (const node of doc.find(`//${unwanted}`)) node.remove();
      return doc.root.canonicalizeToString();
    });
    for (const stage of [
      filter((xml) => collect(xml.each(unwanted), () => 0)),
      rules({ [unwanted]: (_, ctx) => ctx.drop() }),
    ]) {
      const written = Buffer.from(await rewrite(read(file(path), { strict: true }), stage));
      assert.ok(withLibxml2(written, (doc) => doc.root.canonicalizeToString()) === expected);
    }
  });
}

test.run();
