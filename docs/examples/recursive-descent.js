// An Apple property list as JSON, with one case for each rule of its grammar: node recursive-descent.js FILE
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';

/** @type {(xml: import('xml-essex').Confined<import('xml-essex').Reader>) => Promise<unknown>} */
async function value(xml) {
  const { name, line } = xml.tag;
  if (name === 'true' || name === 'false') return name === 'true';
  if (name === 'integer' || name === 'real') return Number(await xml.text());
  if (['key', 'string', 'date', 'data'].includes(name)) return xml.text();
  if (name !== 'array' && name !== 'dict') throw new Error(`Line ${line}: <${name}> is no value`);

  const items = [];
  for await (const child of xml.within('./*')) items.push(await value(child));
  if (name === 'array') return items;
  const entries = [];
  for (let i = 0; i < items.length; i += 2) entries.push([items[i], items[i + 1]]);
  return Object.fromEntries(entries);
}

for await (const top of read(file(process.argv[2])).within('/plist/*')) console.log(JSON.stringify(await value(top)));
