import assert from 'node:assert/strict';
import { toArray } from 'ix/asynciterable';
import { buffer, map, take, withAbort } from 'ix/asynciterable/operators';
import { test } from 'uvu';
import { EndOfDocument, isa, read } from 'xml-essex';
import { collect, cut, endless, fails, matchesOf, probe, show, sleep } from '../support/index.js';

const CATALOG = '<c><h><v>acme</v></h><b id="1"><t>A</t></b><b id="2"><t>B</t>tail</b></c>';

test('get gives every event in order, and then throws EndOfDocument', async () => {
  const xml = read('<?xml version="1.0"?>\n<!DOCTYPE a>\n<?p q?><a k="v">x<![CDATA[y]]><!--z--><b/></a>\n');
  const seen = [];
  while (!xml.eof) seen.push(await xml.get());
  const expected = 'startDocument|doctype|<?p q?>|<a k=v>|x|y|<!--z-->|<b>|</b>|</a>|endDocument';
  assert.equal(seen.map(show).join('|'), expected);
  assert.deepEqual(
    seen.filter((event) => isa(event, 'text')).map(({ cdata }) => cdata),
    [false, true],
  );
  for (const call of ['get', 'peek', 'skip']) await assert.rejects(xml[call](), EndOfDocument);
  assert.equal(await xml.find(), undefined);
});

test('each kind of pattern gives its kind of thing', async () => {
  const text = '<r><!--c--><b id="1"><t>A</t></b><?p q?></r>';
  for (const [pattern, expected] of [
    ['b', '<b id="1"><t>A</t></b>'],
    ['*', text],
    ['start::b', '<b id=1>'],
    ['start-element::*', '<r>'],
    ['end::b', '</b>'],
    ['end_element::*', '</t>'],
    ['start-document::*', 'startDocument'],
    ['end_document::*', 'endDocument'],
    ['text()', 'A'],
    ['comment()', '<!--c-->'],
    ['processing-instruction()', '<?p q?>'],
    ['b/@id', '@id=1'],
    ['string(t)', 'A'],
    ['count(//b)', 1],
    ['boolean(/r/x)', false],
    ['node()', 'startDocument'],
  ]) {
    const xml = read(cut(text, 1));
    assert.equal(show(await xml.peek(pattern)), expected, pattern);
    assert.equal(show(await xml.get(pattern)), expected, pattern);
  }
});

test('peek leaves the cursor, skip passes through the match', async () => {
  const xml = read(CATALOG);
  assert.equal((await xml.peek('b[2]/t')).text, 'B');
  assert.equal(xml.path, '/');
  await xml.skip('b');
  assert.equal(show(await xml.peek()), '<b id=2>');
  await xml.skip();
  assert.equal(show(await xml.get()), '<t>');
});

test('path and depth count an end tag as inside', async () => {
  const xml = read('<a><b/>x</a>');
  const places = await collect(xml.each(), () => `${xml.depth}${xml.path}`);
  assert.deepEqual(places, ['0/', '1/a', '2/a/b', '2/a/b', '1/a', '1/a', '0/']);
});

test('text and element consume the rest of the open element', async () => {
  const xml = read(CATALOG);
  await xml.get('start::b');
  assert.equal(String(await xml.element()), '<b id="1"><t>A</t></b>');
  await xml.get('t');
  assert.equal(await xml.text(), 'tail');
  assert.equal(show(await xml.get()), '</c>');
});

test('an element is consumed with the matches nested in it', async () => {
  assert.deepEqual(await matchesOf('<r><g id="1"><g id="2"/>z</g></r>', 'g'), ['<g id="1"><g id="2"/>z</g>']);
});

test('attributes of one tag come one after another', async () => {
  const xml = read('<r><a x="1" y="2"/><a x="3"/></r>');
  await xml.get('start::a');
  assert.deepEqual(await collect(xml.each('@*'), show), ['@x=1', '@y=2', '@x=3']);
});

test('tags have names, namespaces and positions', async () => {
  const xml = read('<r xmlns="urn:d" xmlns:p="urn:p">\r\n 😀<p:a p:k="1"\n k="2"/><b xmlns=""/></r>');
  const root = await xml.get('start::r');
  assert.deepEqual([root.namespace, root.attributes.map(({ name }) => name)], ['urn:d', ['xmlns', 'xmlns:p']]);
  const a = await xml.get('start::p:a');
  assert.deepEqual([a.name, a.localName, a.prefix, a.namespace, a.line, a.column], ['p:a', 'a', 'p', 'urn:p', 2, 3]);
  assert.deepEqual(
    a.attributes.map(({ namespace }) => namespace),
    ['urn:p', ''],
  );
  assert.deepEqual([a.attr('Q{urn:p}k'), a.attr('k'), a.attr('toString')], ['1', '2', undefined]);
  assert.equal((await xml.get()).namespace, 'urn:p');
  const b = await xml.get('b');
  assert.deepEqual([b.namespace, b.line, b.column], ['', 3, 9]);
});

test('no program can change what readers share', async () => {
  const [, tag, indent, end] = await collect(read('<a>\n  </a>').each());
  for (const change of [() => tag.attributes.push({}), () => (indent.text = ''), () => (end.name = 'b')])
    assert.throws(change, TypeError);
});

test('within confines a reader, and skips what the body leaves', async () => {
  const xml = read(CATALOG);
  const seen = [];
  for await (const b of xml.within('b')) {
    seen.push(b.tag.attr('id'), (await b.get('t')).text);
    if (b.tag.attr('id') !== '1') continue;
    const error = await fails(b.get('t'), 'END_OF_ELEMENT', /<b>/);
    assert.ok(!(error instanceof EndOfDocument) && b.eof);
  }
  assert.deepEqual(seen, ['1', 'A', '2', 'B']);
});

test('within nests, and ./x is a child', async () => {
  const tree = async (node) => [node.tag.attr('n'), ...(await collect(node.within('./d'), tree))];
  const xml = read(cut('<d n="0"><d n="1"><d n="2"/></d><x><d n="no"/></x><d n="3"/></d>', 2));
  assert.deepEqual(await collect(xml.within('/d'), tree), [['0', ['1', ['2']], ['3']]]);
});

test('a confined reader gives values, text and elements of its own', async () => {
  for (const [use, expected] of [
    [(b) => b.get('string(./t)'), ['A', 'B']],
    [(b) => b.get('count(./node())'), [1, 2]],
    [(b) => b.text(), ['A', 'Btail']],
    [async (b) => (await b.element()).attr('id'), ['1', '2']],
    [async (b) => (await b.get('./@id')).value, ['1', '2']],
    [async (b) => (await collect(b.each(), show)).join(''), ['<t>A</t>', '<t>B</t>tail']],
    [(b) => b.peek('v').catch(({ code }) => code), ['END_OF_ELEMENT', 'END_OF_ELEMENT']],
  ]) {
    assert.deepEqual(await collect(read(CATALOG).within('b'), use), expected, String(use));
  }
});

test('leaving a loop closes the reader, unless it is kept open or lent', async () => {
  for (const loop of [
    (xml, options) => xml.each('b', options),
    (xml, options) => xml.within('b', options),
    (xml, options) => xml.records('b', {}, options),
  ]) {
    const [closed, open] = [read(CATALOG), read(CATALOG)];
    for await (const _ of loop(closed)) break;
    for await (const _ of loop(open, { keepOpen: true })) break;
    await fails(closed.get(), 'CLOSED');
    assert.equal((await open.get('t')).text, 'B');
  }
  const firstEvents = await collect(read(CATALOG).within('b'), async (b) => {
    for await (const _ of b.each()) break;
    return show(await b.get());
  });
  assert.deepEqual(firstEvents, ['A', 'B']);
});

test("each works with ix's operators", async () => {
  const source = probe(endless('<root>', (i) => `<i>${i}</i>`));
  const batches = read(source)
    .each('i')
    .pipe(
      map(({ text }) => Number(text)),
      take(5),
      buffer(2),
    );
  assert.deepEqual(await toArray(batches), [[0, 1], [2, 3], [4]]);
  assert.ok(source.released);
});

test('a signal stops a read that waits, and releases the source', async () => {
  for (const start of [
    (source, signal) => read(source, { signal }).get('x'),
    (source, signal) => collect(read(source).each('x').pipe(withAbort(signal))),
  ]) {
    const source = probe(['<root>'], { stall: true });
    const controller = new AbortController();
    const reading = start(source, controller.signal);
    await sleep();
    controller.abort();
    await assert.rejects(reading, { name: 'AbortError' });
    assert.ok(source.released);
  }
  await assert.rejects(read('<a/>', { signal: AbortSignal.abort() }).get(), { name: 'AbortError' });
  const spinning = read(
    endless('<r>', () => '<i/>'),
    { signal: AbortSignal.timeout(5) },
  );
  await assert.rejects(spinning.get('x'), { name: 'TimeoutError' });
});

test('close ends a read that waits, and asyncDispose closes', async () => {
  const source = probe(['<root>'], { stall: true });
  const xml = read(source);
  const waiting = fails(xml.get('x'), 'CLOSED');
  await sleep();
  await xml[Symbol.asyncDispose]();
  await waiting;
  assert.ok(source.released);
});

test('a forgotten await is an error, whether or not the read had to wait', async () => {
  const xml = read(CATALOG);
  for (const pattern of ['h', 'b', undefined]) {
    const first = xml.get(pattern);
    await fails(xml.get(), 'OVERLAPPING_READ', /await/);
    await first;
  }
});

test('a pattern that is given late knows what has passed, or says that it cannot', async () => {
  const xml = read(CATALOG);
  await xml.get('b');
  assert.equal((await xml.get('c[h]/b[2]/t')).text, 'B');
  assert.equal(await xml.get('count(//b)'), 2);
  const long = read(`<r>${'<i/>'.repeat(9000)}<last/><i/></r>`);
  await long.get('last');
  await fails(long.get('i[9001]'), 'CONTENT_NOT_KEPT', /on\(\)/);
});

test.run();
