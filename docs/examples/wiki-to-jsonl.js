// The articles of a MediaWiki dump as JSON Lines: node wiki-to-jsonl.js DUMP.xml[.bz2] > pages.jsonl
import { pipeline } from 'node:stream/promises';
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';

const pages = read(file(process.argv[2])).records('page[ns = 0]', {
  id: 'number(id)',
  title: 'title',
  redirect: 'redirect/@title',
  changed: 'revision[last()]/timestamp',
  text: 'revision[last()]/text',
});

async function* lines() {
  for await (const page of pages) yield `${JSON.stringify(page)}\n`;
}
await pipeline(lines, process.stdout);
