import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';
import { PROJECT } from '../support/commands.js';
import { collect, fails, temporaryFolder } from '../support/index.js';

const folder = temporaryFolder();
const at = (name) => join(folder, name);
const shell = (script) => execFileSync('sh', ['-ec', script], { cwd: folder, maxBuffer: 1e9 });
const kanji = gunzipSync(readFileSync('/usr/share/edict/kanjidic2.xml.gz'));
const sample = Buffer.concat([kanji.subarray(0, kanji.indexOf('<character>', 5e6)), Buffer.from('</kanjidic2>')]);
writeFileSync(at('k.xml'), sample);

const digest = (chunks) => chunks.reduce((hash, chunk) => hash.update(chunk), createHash('sha1')).digest('hex');
const inHalves = (tool) => `(head -c 2500000 k.xml | ${tool}; tail -c +2500001 k.xml | ${tool})`;

test("what the system's tools write is read as it was", async () => {
  for (const script of [
    inHalves('gzip'),
    inHalves('bzip2 -1'),
    'bzip2 <k.xml',
    inHalves('xz -0'),
    'xz -1 -T2 --block-size=1MiB <k.xml',
    'xz -0 --check=none <k.xml',
    inHalves('zstd'),
    'zstd -q -c --no-check --long=27 k.xml',
    'pzstd -q -c k.xml',
    'zip -q - k.xml | cat',
    'zip -q -fz z.zip k.xml; cat z.zip',
    'zip -q -0 s.zip k.xml; cat s.zip',
  ]) {
    shell(`(${script}) >packed`);
    assert.equal(digest(await collect(file(at('packed')))), digest([sample]), script);
  }
  shell('xz -0 --check=sha256 <k.xml >packed');
  await fails(collect(file(at('packed'))), 'NOT_XML', /kind of checksum/);
});

test("of a damaged or cut-off archive, we give no fewer records than the system's tool", async () => {
  for (const tool of ['gzip', 'bzip2 -1', 'xz -0', 'zstd']) {
    const packed = shell(`${tool} <k.xml`);
    const middle = Math.floor(0.7 * packed.length);
    const flipped = Buffer.from(packed).fill(0xff, middle, middle + 40);
    for (const [content, code] of [
      [packed.subarray(0, middle), 'TRUNCATED'],
      [flipped, 'MALFORMED'],
    ]) {
      const theirs = spawnSync(tool.split(' ')[0], ['-dc'], { input: content, maxBuffer: 1e9 }).stdout;
      const sound = theirs.subarray(0, theirs.findIndex((byte, i) => byte !== sample[i]) >>> 0);
      writeFileSync(at('broken'), content);
      let count = 0;
      await fails(
        collect(read(file(at('broken'))).records('character', {}), () => count++),
        code,
        /data (ends too early|is damaged)/,
      );
      assert.ok(count > 100 && count >= String(sound).split('</character>').length - 1, `${tool}, ${code}: ${count}`);
    }
  }
});

test('the wiki example reads a multi-stream dump', () => {
  const page = (title) =>
    `<page><title>${title}</title><ns>0</ns><id>1</id><revision><text>a &amp; b</text></revision></page>`;
  shell(
    ['<mediawiki>', page('A'), page('B'), '</mediawiki>'].map((part) => `echo '${part}' | bzip2 >>wiki.bz2`).join(';'),
  );
  const lines = String(
    execFileSync(process.execPath, [join(PROJECT, 'docs/examples/wiki-to-jsonl.js'), at('wiki.bz2')]),
  );
  assert.deepEqual(
    lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).title),
    ['A', 'B'],
  );
});

test.run();
