import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { characterEntities } from 'character-entities';
import { test } from 'uvu';
import { byRecord, documents, framer, read, rules } from 'xml-essex';
import { EXTRAS } from '../../dist/preload/index.js';
import { bundleForBrowsers, gzippedSize } from '../support/bundle.js';
import { forgetExtras } from '../support/extras.js';
import { collect, cut, fails, idle, rewrite, show, sleep, textOf } from '../support/index.js';

/** As in a page where each extra takes a while to come, and those named in `lost` never do. */
async function inPage(work, lost = []) {
  const restore = forgetExtras();
  const fetched = new Set();
  for (const [name, extra] of Object.entries(EXTRAS)) {
    const { fetch } = extra;
    extra.fetch = async () => {
      fetched.add(name);
      await sleep(2);
      if (lost.includes(name)) throw new TypeError(`Failed to fetch ${name}`);
      return fetch();
    };
  }
  try {
    return { result: await work(), fetched: [...fetched].sort().join(' ') };
  } finally {
    await sleep(10);
    restore();
  }
}

const outcomeOf = (work) => work().catch(({ code, message }) => `${code} ${message}`);
const ignore = () => {};
const LIST = '<r k="é&amp;"><h>&#65;&quot;&apos;&lt;&gt;</h><i n="1"><p>8</p></i><!--x--><i n="2"><p>12</p></i></r>';
const RULES = 'computing firingRules';

const CASES = [
  ['', LIST, (open) => collect(read(open()).each(), show)],
  ['', LIST, (open) => collect(read(open()).each('i[@n > 1]'), (item) => item.value('p[. > 9]'))],
  ['', LIST, (open) => collect(read(open()).within('i'), (item) => item.get('p').then(show))],
  ['', LIST, (open) => read(open()).get('nothing')],
  ['computing', LIST, (open) => collect(read(open()).each('i[p > 10]'), show)],
  ['computing', LIST, (open) => read(open()).peek('sum(//p)')],
  ['computing', LIST, (open) => rewrite(open(), byRecord('i[2]', idle))],
  [RULES, LIST, (open) => rewrite(open(), rules({ i: async (_, ctx) => ctx.setAttr('n', await ctx.text()) }))],
  ['makingRecords', LIST, (open) => collect(read(open()).records('i', { n: '@n', h: '../h' }))],
  ['makingRecords', LIST, (open) => collect(read(open()).objects('i'))],
  ['specialReads', LIST, async (open) => (await collect(read(open()).textChunks())).join('')],
  ['irregularInput', '<r>a&amp;b&eacute;</r>', (open) => textOf(open())],
  ['irregularInput', '<r k="&ampere;"/>', (open) => textOf(open())],
  ['irregularInput', '<r>&lta;</r>', (open) => textOf(open(), { entities: { lta: 'x' } })],
  ['', '<r>&nbsp', (open) => textOf(open())],
  ['irregularInput', '<!DOCTYPE r [<!ENTITY e "<b/>">]><r>&e;</r>', (open) => collect(read(open()).each(), show)],
  ['irregularInput', '<r/>', (open) => read(open(), { dtd: '<!ATTLIST r k CDATA "1">' }).element().then(show)],
  ['irregularInput', 'Warning\n<r>a & b</r>', (open) => textOf(open(), { recover: ignore })],
  ['irregularInput', '', (open) => textOf(open(), { recover: ignore })],
  ['irregularInput', '<a/><b/>', (open) => collect(read(open()).each())],
  ['irregularInput', '<a>1</a><a>&eacute;</a>', (open) => collect(documents(open()), (xml) => xml.text())],
  ['specialReads', '<r><i></b></i></r>', (open) => collect(read(open()).each('i'))],
  [
    'irregularInput specialReads',
    '<r><i></b></i><i>&eacute;</i></r>',
    (open) => collect(read(open()).each('i', { onBadRecord: ignore }), show),
  ],
];

test('a page fetches only what a read needs, and gets what Node gets', async () => {
  for (const [fetched, text, program] of CASES) {
    for (const whole of [text, Buffer.from(text), Buffer.from(`\uFEFF${text}`, 'utf16le')]) {
      for (const size of [1, 4, 1000]) {
        const work = () => outcomeOf(() => program(() => cut(whole, size)));
        assert.deepEqual(await inPage(work), { result: await work(), fetched }, `${text} by ${size}: ${program}`);
      }
    }
  }
});

test('the fast path joins in the middle of an input, and a long look ahead and a long text work', async () => {
  const bytes = Buffer.from(`<r>${'<i k="1">日本語</i>'.repeat(40_000)}<z>&eacute;${'x'.repeat(1_200_000)}</z></r>`);
  async function* slowly() {
    for (const piece of cut(bytes, 50_001)) yield sleep(1).then(() => piece);
  }
  const work = async () => {
    const xml = read(slowly());
    const { text } = await xml.peek('z');
    return [text.slice(0, 2), text.length, (await collect(xml.each('i'), (item) => item.text)).join('')];
  };
  assert.deepEqual(await inPage(work), {
    result: ['éx', 1_200_001, '日本語'.repeat(40_000)],
    fetched: 'fastPath irregularInput specialReads',
  });
});

test('rules count from where they were added, also while a read is waiting', async () => {
  const { result } = await inPage(async () => {
    const seen = [];
    const xml = read(LIST);
    await xml.get('h');
    xml.on('i', () => seen.push('removed'))();
    xml.on('h | p', (tag) => seen.push(tag.name));
    await xml.get('i');
    return seen;
  });
  assert.deepEqual(result, ['p']);
  const ruled = await inPage(async () => {
    const seen = [];
    const xml = read(cut(LIST, 9));
    const text = xml.text();
    xml.on('h', () => xml.on('i[p > 10]', (tag) => seen.push(tag.attr('n'))));
    await text;
    return seen;
  });
  assert.deepEqual(ruled, { result: ['2'], fetched: RULES });
});

test('a read that waits for an extra can be closed or left, and no other may overlap it', async () => {
  await inPage(async () => {
    const [xml, left] = [read(LIST), read(LIST)];
    const first = xml.objects('i')[Symbol.asyncIterator]().next();
    await fails(xml.get(), 'OVERLAPPING_READ');
    await xml.close();
    await fails(first, 'CLOSED');
    await left.records('i', {})[Symbol.asyncIterator]().return();
    await fails(left.get(), 'CLOSED');
  });
});

test('a bad shape is refused at once, and a framer does not wait', async () => {
  await inPage(async () => {
    assert.throws(() => read(LIST).records('i', { n: '@' }), { code: 'INVALID_PATTERN' });
    assert.throws(() => read(LIST).records('i', { n: 'last()' }), { code: 'UNSTREAMABLE' });
    assert.equal([...framer().feed('<r><i>&eacute;</i>')].at(-1).text, 'é');
  });
});

test('an extra that cannot be fetched fails the read after all that came before, and the next read tries again', async () => {
  const lost = Object.keys(EXTRAS);
  await inPage(async () => {
    const xml = read('<r><i>1</i><i>&eacute;</i></r>');
    assert.equal((await xml.get('i')).text, '1');
    await assert.rejects(xml.get('i'), /Failed to fetch irregularInput/);
    const ruled = read(LIST);
    ruled.on('i', assert.fail);
    const loop = read(LIST).records('i', {});
    await sleep(20);
    await assert.rejects(ruled.text(), /Failed to fetch/);
    await assert.rejects(collect(loop), /Failed to fetch makingRecords/);
    // These only make things quicker, or add to a message.
    assert.equal((await textOf(`<r>${'<i>1</i>'.repeat(50_000)}</r>`)).length, 50_000);
    await fails(collect(read('<r><i></b></i></r>').each('i')), 'MALFORMED');
    await fails(collect(read('<a/><b/>').each()), 'MULTIPLE_DOCUMENTS');
    lost.length = 0;
    assert.equal(await textOf('<r>&eacute;</r>'), 'é');
  }, lost);
});

test('a fault in an archive has the same place', async () => {
  const packed = gzipSync(`<r>${'<i>1</i>'.repeat(100)}<i k="&eacute; and more`);
  const work = () => outcomeOf(() => textOf(packed.subarray(0, -4)));
  const { result } = await inPage(() => EXTRAS.fastPath.load().then(work));
  assert.match(result, /^TRUNCATED/);
  assert.equal(result, await work());
});

test("each of HTML's entities has its text", async () => {
  const source = `<r>${Object.keys(characterEntities).map((name) => `&${name};`)}</r>`;
  assert.equal(await textOf(source), Object.values(characterEntities).join());
});

test('a page with read alone starts with no more than 95 kB', async () => {
  const { files, first } = await bundleForBrowsers('{ read }');
  const size = gzippedSize(first.map((path) => files.get(path)));
  assert.ok(size > 50_000 && size <= 95_000, `${size} bytes`);
});

test("a worker's bundle has every extra at the start", async () => {
  const { files, first } = await bundleForBrowsers('{ read }', ['worker', 'module']);
  const later = [...files.keys()].filter((path) => !first.includes(path));
  assert.deepEqual(later.map((path) => path.split('-')[0]).sort(), ['/encoding', '/web']);
});

test.run();
