// The XMPP examples need a server, and run with the interop tests.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import { output, PROJECT } from '../support/commands.js';
import { workplace } from '../support/essex.js';

const example = (name) => join(PROJECT, 'docs/examples', name);
const CATALOG = example('catalog.xml');
const { folder, essex } = workplace({
  'wiki.xml':
    '<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/"><page><title>Talk:A</title><ns>1</ns></page>' +
    '<page><title>A</title><ns>0</ns><id>7</id><redirect title="B"/><revision><id>1</id><text>old</text></revision>' +
    '<revision><timestamp>2026-01-01T00:00:00Z</timestamp><text>&lt;b&gt;</text></revision></page></mediawiki>',
  'feed.xml':
    '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:m="http://search.yahoo.com/mrss/"><entry><m:title>no</m:title><title> A\nB </title>' +
    '<link rel="self" href="no"/><link href="/a"/><m:group><m:thumbnail url="/a.jpg"/></m:group></entry></feed>',
  'a.plist':
    '<plist><dict><key>a</key><array><integer>1</integer><true/><dict/></array><key>b</key><string>007</string></dict></plist>',
});

for (const [[name, ...args], expected] of [
  [['catalog.js'], 'note: prices in euros\nHarbour Books: Tides & Currents\nHarbour Books: Lighthouses\n'],
  [
    ['wiki-to-jsonl.js', 'wiki.xml'],
    '{"id":7,"title":"A","redirect":"B","changed":"2026-01-01T00:00:00Z","text":"<b>"}\n',
  ],
  [['feed.js', 'feed.xml'], 'A B /a /a.jpg\n'],
  [['recursive-descent.js', 'a.plist'], '{"a":[1,true,{}],"b":"007"}\n'],
  [
    ['batched-inserts.js', CATALOG, '2'],
    'INSERT INTO books (id, price) VALUES (?, ?), (?, ?) ["b1",12.5,"b2",8]\nINSERT INTO books (id, price) VALUES (?, ?) ["b3",24]\n',
  ],
]) {
  test(name, () => assert.equal(output(process.execPath, [example(name), ...args], { cwd: folder }), expected));
}

test('save-attachment.js', () => {
  const content = randomBytes(2_000_000);
  writeFileSync(
    join(folder, 'mail.xml'),
    `<mail><data>\n${content.toString('base64').replace(/.{75}/g, '$&\r\n')}</data></mail>`,
  );
  output(process.execPath, [example('save-attachment.js'), 'mail.xml', 'data', 'saved'], { cwd: folder });
  assert.ok(content.equals(readFileSync(join(folder, 'saved'))));
});

test('redact.js', () => {
  const expected = readFileSync(CATALOG, 'utf8')
    .replaceAll('orders@example.org', '[hidden]')
    .replace(/<!--.*-->/, '');
  assert.deepEqual(essex(['run', example('redact.js'), CATALOG]), [0, expected, '']);
});

test.run();
