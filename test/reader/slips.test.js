import assert from 'node:assert/strict';
import { test } from 'uvu';
import * as essex from 'xml-essex';
import { collect, fails, idle, probe, rewrite, sleep } from '../support/index.js';

const { byRecord, documents, el, filter, handler, machine, read, rules, run, tee, writer } = essex;
const SOAP = '<s:Envelope xmlns:s="urn:s">\n<Head Id="1"/>\n<s:Body><item/></s:Body></s:Envelope>';

/** The warnings of some work, each as its code and message. */
async function warningsOf(work) {
  const heard = [];
  await work({ onWarning: ({ code, message }) => heard.push(`${code} ${message}`) });
  return heard.join('\n');
}

test('a pattern that matches nothing is named, with what was seen instead', async () => {
  const padding = '<pad/>'.repeat(6000);
  for (const text of [SOAP, SOAP.replace('>', `>${padding}`).replace(/<\/s:Envelope>/, `${padding}$&`)]) {
    for (const [pattern, message, options] of [
      ['Body', /"Body".*no <Body>.*<s:Body> on line 3.*\*:Body/],
      ['head', /"head".*<Head> on line 2; letter case/],
      ['Head/Id', /"Head\/Id".*an attribute; write @Id/],
      ['s:Body[@item]', /<item>.*an element/],
      ['x:Body', /"urn:s", not in the namespace "urn:x"/, { namespaces: { x: 'urn:x' } }],
      ['itme', /no <itme>.*<item>/],
      ['nothing', /no <nothing>/],
      ['Head/item', /<item> on line 3, but the rest of the pattern/],
      ['count(z)', /count\(\/\/z\)/],
    ]) {
      await fails(read(text, options).get(pattern), 'END_OF_DOCUMENT', message);
    }
    const xml = read(text);
    await xml.get('item');
    await fails(xml.get('Head'), 'END_OF_DOCUMENT', /"Head".*<Head> on line 2.*has passed/);
  }
  await fails(read(el('r', ['Item'])).get('item'), 'END_OF_DOCUMENT', /<Item>/);
});

test('a miss in an element, and a missed peek, advise accept', async () => {
  for await (const body of read(SOAP).within('s:Body')) {
    const { message } = await fails(body.peek('Item'), 'END_OF_ELEMENT', /"Item".*<item>.*accept\(\)/);
    assert.doesNotMatch(message, /find/);
    await fails(body.get('Item'), 'END_OF_ELEMENT', /<s:Body>.*accept\(\)/);
  }
  await fails(read(SOAP).peek('z'), 'END_OF_DOCUMENT', /"z".*accept\(\)/);
});

test('a loop, a rule or a routine that never matched warns of a near miss, and only of that', async () => {
  for (const use of [
    (pattern, options) => collect(read(SOAP, options).each(pattern)),
    (pattern, options) => collect(read(SOAP, options).records(pattern, {})),
    (pattern, options) => run(SOAP, rules({ [pattern]() {} }, options)),
    (pattern, options) => run(read(SOAP, options), byRecord(pattern, idle)),
    (pattern, options) =>
      run(
        SOAP,
        handler((xml) => xml.get(pattern), options),
      ),
  ]) {
    assert.match(await warningsOf((options) => use('Body', options)), /^NO_MATCH .*"Body".*<s:Body>.*$/);
    for (const pattern of ['s:Body', 'other', 'Body | s:Body']) {
      assert.equal(await warningsOf((options) => use(pattern, options)), '');
    }
  }
  assert.equal(await warningsOf((options) => run(SOAP, rules({ Body() {}, 's:Body'() {} }, options))), '');
});

test('a total without a context says how to ask for 0', async () => {
  for (const use of [
    (options) => read(SOAP, options).find('count(z)'),
    (options) => run(SOAP, rules({ 'count(z)'() {} }, options)),
  ]) {
    assert.match(await warningsOf(use), /^SUSPICIOUS_PATTERN .*count\(\/\/z\)/);
  }
});

test('a filter that ends with something taken and not put warns', async () => {
  const pairs = (put, options) =>
    filter(async (xml) => {
      for (;;) {
        const both = [await xml.get('t'), await xml.get('l')];
        if (put) await xml.put(both);
      }
    }, options);
  const lost = await warningsOf(async (options) => {
    assert.equal(await rewrite('<r><t/><l/><t/></r>', pairs(true, options)), '<r><t/><l/></r>');
  });
  assert.match(lost, /^NO_MATCH .*"l".*"t" was never put/);
  for (const put of [true, false]) {
    assert.equal(await warningsOf((options) => rewrite('<r><t/><l/></r>', pairs(put, options))), '');
  }
});

test('a break in an inner loop that ends the outer one warns', async () => {
  const nested = (loopOptions) => async (options) => {
    const xml = read('<r><a/><b/><a/><b/></r>', options);
    for await (const _ of xml.each('a')) for await (const _ of xml.within('b', loopOptions)) break;
  };
  assert.match(await warningsOf(nested()), /^CLOSED_BY_LOOP .*keepOpen/);
  assert.equal(await warningsOf(nested({ keepOpen: true })), '');
});

test('a misspelt option is refused, and other unknown keys are not', async () => {
  for (const [call, meant] of [
    [() => read('<a/>', { stict: true }), 'strict'],
    [() => documents('<a/>', { namespace: {} }), 'namespaces'],
    [() => handler(() => {}, { variable: {} }), 'variables'],
    [() => rules({}, { onwarning() {} }), 'onWarning'],
    [() => byRecord('a', idle, { concurency: 2 }), 'concurrency'],
    [() => machine({ a: idle, b: { stage: idle, form: 'a' } }), 'from'],
    [() => machine({ a: idle }, { ouput: 'a' }), 'output'],
    [() => tee({ stage: writer(), enable: false }), 'enabled'],
    [() => read('<a/>').each('a', { keepopen: true }), 'keepOpen'],
  ]) {
    await fails(call, 'INVALID_ARGUMENT', new RegExp(`"${meant}"`));
  }
  assert.equal(await read('<a>1</a>', { tenant: 7 }).text(), '1');
});

test("a stage's signal is honoured, and an option for text warns where there is none", async () => {
  for (const head of [[], ['<root>']]) {
    const source = probe(head, { stall: true });
    const controller = new AbortController();
    const running = run(
      source,
      handler((xml) => xml.get('x'), { signal: controller.signal }),
    );
    await sleep();
    controller.abort();
    await assert.rejects(running, { name: 'AbortError' });
    assert.ok(source.released);
  }
  for (const use of [
    (options) => read(read('<a/>'), { ...options, strict: true }).text(),
    (options) =>
      run(
        '<a/>',
        handler(() => {}, { ...options, strict: true }),
      ),
  ]) {
    assert.match(await warningsOf(use), /^IGNORED_OPTION .*strict/);
  }
});

test.run();
