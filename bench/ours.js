// Our own contenders. Each entry returns the function that does the job.
import { filter, framer, handler, read, rules, run, tee, writer } from 'xml-essex';
import { file, toFile } from 'xml-essex/node';
import { Digest } from './digest.js';

const sleep = (time) => new Promise((resolve) => setTimeout(resolve, time));
const open = ({ path }) => read(file(path));

async function count(iterable) {
  let total = 0;
  for await (const _ of iterable) total++;
  return total;
}

async function digestOf(records, digest = new Digest()) {
  for await (const { key, items } of records) digest.add(key, items);
  return digest.totals;
}

const idle = () => filter(() => {});
const filtering = (stagesFor) => (data) => () => run(file(data.path), ...stagesFor(data), toFile('/dev/null'));

const withRules = (others) => (data) => async () => {
  let fired = 0;
  const ruleSet = { [data.rare]: () => fired++ };
  const forms = (i) => [`n${i}`, `${data.record}/n${i}`, `n${i}[@k = "v"]/text()`, `n${i}[m]//k`];
  for (let i = 0; i < others; i++) ruleSet[forms(i)[i % 4]] = () => fired++;
  await run(file(data.path), rules(ruleSet));
  return fired;
};

export const OURS = {
  'each(record)': (data) => async () => {
    const digest = new Digest();
    for await (const record of open(data).each(data.record)) {
      digest.add(
        record.value(data.key),
        record.findAll(data.list).map((found) => (found.type === 'attribute' ? found.value : found.text)),
      );
    }
    return digest.totals;
  },
  'records(record, shape)': (data) => () =>
    digestOf(open(data).records(data.record, { key: data.key, items: [data.list] })),
  'objects(record)': (data) => () => count(open(data).objects(data.record)),
  'a selective pattern': (data) => () => count(open(data).each(data.rare)),
  'one rule': withRules(0),
  '100 rules': withRules(99),
  'get() for every event': (data) => async () => {
    const xml = open(data);
    let elements = 0;
    while (!xml.eof) if ((await xml.get()).type === 'startElement') elements++;
    return elements;
  },
  'an idle filter': filtering(() => [idle()]),
  'an idle filter, to strings': (data) => () => run(file(data.path), idle(), writer({ output() {} })),
  'a filter with one rare edit': filtering(({ rare }) => [rules({ [rare]: (_, ctx) => ctx.setAttr('seen', 1) })]),
  'five idle filters': filtering(() => Array.from({ length: 5 }, idle)),
  'one id kept from every 64 KiB': (data) => async () => {
    const ids = [];
    let position = 0;
    const xml = read(file(data.path), { onProgress: ({ bytes }) => (position = bytes) });
    for await (const { id } of xml.records(data.record, { id: `substring(concat(${data.list}, .), 1, 20)` })) {
      if (ids.length < position / 65_536) ids.push(id);
    }
    return ids.length;
  },
  'a tee with one slow branch': (data) => () => {
    const quick = handler((xml) => xml.get(`count(//${data.record})`));
    return run(file(data.path), tee(quick, writer({ output: () => sleep(1) })));
  },
  framer: (data) => async () => {
    const { stanzaStream } = await import('./generated.js');
    const framing = framer({ restricted: true });
    const digest = new Digest();
    for (const chunk of stanzaStream(data.count)) {
      for (const frame of framing.feed(chunk))
        if (frame.type === 'element') digest.add(frame.attr('id'), [frame.child('body').text]);
    }
    return digest.totals;
  },
  'a reader each': async (data) => {
    const documents = (await import('./generated.js')).smallDocuments(data.count);
    const shape = { key: data.key, items: [data.list] };
    return async () => {
      const digest = new Digest();
      for (const document of documents) await digestOf(read(document).records(data.record, shape), digest);
      return digest.totals;
    };
  },
};
