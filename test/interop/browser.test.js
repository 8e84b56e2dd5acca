import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import { bundleForBrowsers } from '../support/bundle.js';
import { output } from '../support/commands.js';
import { bytes } from '../support/index.js';
import { withServer } from '../support/servers.js';

function serve(files, url, response) {
  response
    .writeHead(200, { 'content-type': files.has(url) ? 'text/javascript' : 'text/html' })
    .end(files.get(url) ?? '');
}

async function withPage(server, work) {
  const executablePath = output('sh', ['-c', 'command -v chromium']).trim();
  // Only loopback resolves, so that the browser's own services reach nothing.
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'];
  const browser = await chromium.launch({ executablePath, args });
  try {
    return await withServer(server, async (port) => {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${port}/`);
      return work(page);
    });
  } finally {
    await browser.close();
  }
}

async function inPage() {
  const { read, rules, toTransformStream } = await import('/essex.js');
  const seen = [];
  for await (const { text } of read(await fetch('/feed')).records('item[@new]', { text: '.' })) {
    // The server sends the rest only now, so the first record has come from a body that is still open.
    if (seen.push(text) === 1) await fetch('/more');
  }
  const rename = toTransformStream(rules({ a: (_, ctx) => ctx.rename('b') }));
  const filtered = await new Response(new Blob(['<r><a>&eacute;</a></r>']).stream().pipeThrough(rename)).text();
  const fault = await read('<a><b></a>')
    .element()
    .catch(({ code, column }) => `${code} ${column}`);
  const skim = async () => {
    const long = read(`<r>${'<a k="é&amp;">a long text, 日本語 &lt; 😀</a>'.repeat(5000)}</r>`);
    await long.skip('a[4000]');
    const { window, index } = long.reads.cursor;
    return [window.segmentAt(index).store.original !== undefined, (await long.get('a')).value('concat(@k, .)')];
  };
  // No read waits for the fast path to come.
  let skimmed = await skim();
  for (let tries = 0; !skimmed[0] && tries < 100; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    skimmed = await skim();
  }
  return { seen, filtered, fault, skimmed };
}

test('Chromium reads a streaming fetch with the bundled core', async () => {
  const { files } = await bundleForBrowsers();
  let feed;
  const server = createServer(({ url }, response) => {
    if (url === '/feed') {
      feed = response.writeHead(200, {
        'content-type': 'text/xml; charset=Shift_JIS',
        'x-content-type-options': 'nosniff',
      });
      feed.write(bytes('<feed><item new="">\x93\xFA\x96\x7B</item><item/><item new="">\x93'));
      return;
    }
    if (url === '/more') feed.end(bytes('\xFA</item></feed>'));
    serve(files, url, response);
  });
  assert.deepEqual(await withPage(server, (page) => page.evaluate(inPage)), {
    seen: ['日本', '日'],
    filtered: '<r><b>é</b></r>',
    fault: 'MALFORMED 7',
    skimmed: [true, 'é&a long text, 日本語 < 😀'],
  });
});

/** Each step of a page with `read` alone, with its result and the extra that it needs. */
const STEPS = [
  ["read('<r><i k=\"1\">a&amp;b</i></r>').get('i[@k]').then(String)", '<i k="1">a&amp;b</i>'],
  ["read('<r><i>1</i><i>2</i></r>').get('sum(//i)')", 3, 'computing'],
  ["new Promise((done) => { const xml = read('<r/>'); xml.on('name(/*)', done); xml.text(); })", 'r', 'rules'],
  [
    "read('<r><i>1</i></r>').records('i', { n: 'number(.)' }).forEach(({ n }) => (self.n = n)).then(() => n)",
    1,
    'shapes',
  ],
  ["read('<!DOCTYPE r><r>&eacute;</r>').text()", 'é', 'irregular-input'],
  ["read('<r>a</r>').textChunks()[Symbol.asyncIterator]().next().then(({ value }) => value)", 'a', 'special-reads'],
];

test('with read alone, Chromium fetches each extra only when it is needed', async () => {
  const { files, first, later } = await bundleForBrowsers('{ read }');
  const fetched = [];
  const server = createServer(({ url }, response) => {
    if (files.has(url)) fetched.push(url);
    serve(files, url, response);
  });
  await withPage(server, async (page) => {
    for (const [code, expected, extra] of STEPS) {
      assert.equal(await page.evaluate(`import('/essex.js').then(({ read }) => ${code})`), expected);
      assert.deepEqual(fetched.splice(0).sort(), (extra ? later(extra) : first).sort(), code);
    }
  });
});

test.run();
