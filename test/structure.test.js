import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { test } from 'uvu';
import { PROJECT } from './support/commands.js';

/** A folder may import only from those before it. */
const CORE = 'support model switches input output xpath pattern tree rules reader stages compose sax framing'.split(
  ' ',
);
const LAYERS = [...CORE, 'preload', 'archives', 'node', 'parallel', 'http', 'xmpp', 'cli'];

const root = join(PROJECT, 'src');
const imports = readdirSync(root, { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .flatMap((from) =>
    Array.from(readFileSync(join(root, from), 'utf8').matchAll(/(?:from |import[ (])'([^']+)'/g), ([, target]) => ({
      from,
      to: target.startsWith('.') ? join(dirname(from), target).replace(/\.js$/, '.ts') : target,
      isOwn: target.startsWith('.'),
    })),
  );

const layerOf = (path) => LAYERS.indexOf(path.split(/[/\\]/)[0]);
const named = (list) => list.map(({ from, to }) => `${from} -> ${to}`);

test('imports point one way, but for those of entry files', () => {
  const inner = imports.filter(({ from, isOwn }) => isOwn && basename(from) !== 'index.ts');
  assert.ok(inner.length > 500);
  assert.deepEqual(named(inner.filter(({ from, to }) => layerOf(to) < 0 || layerOf(to) > layerOf(from))), []);
  assert.deepEqual(
    named(inner.filter(({ from, to }) => /^pattern.compile/.test(from) && /^pattern.match/.test(to))),
    [],
  );
});

test('the core imports nothing from Node', () => {
  assert.deepEqual(named(imports.filter(({ from, to }) => layerOf(from) < CORE.length && to.startsWith('node:'))), []);
});

test.run();
