// The benchmark's inputs. Each names its record, and two paths in it that every contender extracts.

import { closeSync, mkdirSync, openSync, readFileSync, statSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { read } from 'xml-essex';
import { GENERATED } from './generated.js';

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
  mediawiki: { record: 'page', key: 'title', list: 'revision/text', rare: 'redirect', test: 'ns = 4' },
  posts: { record: 'row', key: '@Id', list: '@Body', rare: 'row[@ClosedDate]', test: '@Score > 90' },
};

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
  let sample = Object.hasOwn(GENERATED, samplePath) ? Buffer.from(GENERATED[samplePath]()) : readFileSync(samplePath);
  if (sample[0] === 0x1f) sample = gunzipSync(sample);
  const text = sample.toString();
  const root = await read(text).element();
  const start = text.indexOf(root.source.slice(0, 200));
  const from = text.indexOf('>', start) + 1;
  const to = text.lastIndexOf(`</${root.name}`);
  const name = basename(samplePath).replace(/\.gz$/, '');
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
