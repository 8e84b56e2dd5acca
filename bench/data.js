// The benchmark's inputs. Each names its record, and two paths in it that every contender extracts.
import { closeSync, mkdirSync, openSync, readFileSync, statSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { read } from 'xml-essex';

const KNOWN_ROOTS = {
  kanjidic2: {
    record: 'character',
    key: 'literal',
    list: 'reading_meaning/rmgroup/meaning',
    rare: 'freq',
    test: 'misc/grade = 1',
  },
  registry: {
    record: 'command',
    key: 'proto/name',
    list: 'param/name',
    rare: 'vecequiv',
    test: 'param/ptype = "GLsync"',
  },
  feed: { record: 'entry', key: 'id', list: 'dc:subject', rare: 'media:rating', test: 'dc:creator = "author 7"' },
};

const WORDS = 'stream record naïve value river copper window 東京 signal paper orbit lantern'.split(' ');

function feed() {
  const words = (from, count) =>
    Array.from({ length: count }, (_, i) => WORDS[(from + i * i) % WORDS.length]).join(' ');
  const entry = (i) => `
  <entry xml:lang="en">
    <id>urn:example:entry:${1_000_000 + i}</id>
    <title type="text">${words(i, 5)}</title>
    <link rel="alternate" href="https://example.org/items?id=${i}&amp;page=${i % 9}"/>
    <updated>2026-01-${10 + (i % 19)}T12:00:00Z</updated>
    <dc:creator>author ${i % 97}</dc:creator>${`\n    <dc:subject>${words(i, 1)}</dc:subject>`.repeat(i % 4)}
    <media:content url="https://example.org/${i}.jpg" width="640" height="480">${i % 20 ? '' : '<media:rating>5</media:rating>'}</media:content>
    <summary>${words(i, 20 + (i % 30))} &lt;more&gt;</summary>
  </entry>`;
  const namespaces =
    'xmlns="http://www.w3.org/2005/Atom" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:media="http://search.yahoo.com/mrss/"';
  return `<?xml version="1.0" encoding="UTF-8"?>\n<feed ${namespaces}>${Array.from({ length: 2000 }, (_, i) => entry(i)).join('')}\n</feed>\n`;
}

/** For an unknown file: the shallowest element that repeats a lot, and the two commonest leaves in it. */
function guessFields(root) {
  const commonest = (names) =>
    [...names.reduce((counts, name) => counts.set(name, (counts.get(name) ?? 0) + 1), new Map())].sort(
      (a, b) => b[1] - a[1],
    );
  for (let path = '*'; root.find(path); path += '/*') {
    const [[record, count]] = commonest(root.findAll(path).map(({ name }) => name));
    const leaves = commonest(
      root.findAll(`${path}[name() = $record]/*[not(*)]`, { variables: { record } }).map(({ name }) => name),
    );
    if (count < 20 || leaves.length === 0) continue;
    const rare = leaves.at(-1)[0];
    return { record, key: (leaves[1] ?? leaves[0])[0], list: leaves[0][0], rare, test: rare };
  }
  throw new Error('The file has no repeated element with children to take for its record');
}

/** Writes a file of at least this many megabytes by repeating the content of a sample's root. */
export async function prepare(folder, samplePath, megabytes) {
  let sample = samplePath ? readFileSync(samplePath) : Buffer.from(feed());
  if (sample[0] === 0x1f) sample = gunzipSync(sample);
  const text = sample.toString();
  const root = await read(text).element();
  const start = text.indexOf(root.source.slice(0, 200));
  const from = text.indexOf('>', start) + 1;
  const to = text.lastIndexOf(`</${root.name}`);
  const name = samplePath ? basename(samplePath).replace(/\.gz$/, '') : 'feed';
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `${megabytes}-${name}`);
  const body = Buffer.from(text.slice(from, to));
  const fd = openSync(path, 'w');
  writeSync(fd, text.slice(0, from));
  for (let size = 0; size < megabytes * 1e6; size += body.length) writeSync(fd, body);
  writeSync(fd, text.slice(to));
  closeSync(fd);
  return { name, path, bytes: statSync(path).size, ...(KNOWN_ROOTS[root.name] ?? guessFields(root)) };
}

/** Documents of 1 KB each. */
export function smallDocuments(count) {
  const line = (i) => `<line sku="S${1000 + i}"><name>${WORDS[i % 12]} part</name><qty>${i % 9}</qty></line>`;
  const lines = (i) => Array.from({ length: 15 }, (_, j) => line((i + j) % 500)).join('\n');
  return Array.from({ length: count }, (_, i) => Buffer.from(`<order><id>${i}</id>\n${lines(i)}</order>`).toString());
}

/** A stream of chat messages, in chunks of a hundred. */
export function* stanzaStream(count) {
  const message = (i) =>
    `<message from="ann@example.org/home" to="bob@example.org" type="chat" id="m${i}"><body>${WORDS.slice(i % 8).join(' ')}</body>` +
    '<active xmlns="http://jabber.org/protocol/chatstates"/></message>';
  const chunk = Buffer.from(Array.from({ length: 100 }, (_, i) => message(i)).join(''));
  yield Buffer.from('<stream:stream xmlns="jabber:client" xmlns:stream="http://etherx.jabber.org/streams">');
  for (let sent = 0; sent < count; sent += 100) yield chunk;
}
