// Whether time stays linear: each input is read at a usual size and at ten times that.
import { read, rules, run } from 'xml-essex';
import { median } from './measure.js';
import { printTable } from './report.js';

const list = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join('');
const nested = (depth, inside = '') => '<a>'.repeat(depth) + `${inside}</a>`.repeat(depth);

const SHAPES = [
  ['depth', 'none', 20_000, nested],
  ['depth, as a tree', '/a', 20_000, nested],
  ['depth, under `//a//a//a`', '//a//a//a', 20_000, nested],
  ['depth, under `//a[b]//a`', '//a[b]//a', 10_000, (n) => nested(n, '<b/>')],
  ['attributes on one tag', 'a', 30_000, (n) => `<a${list(n, (i) => ` k${i}="v"`)}/>`],
  ['namespaces on one tag', 'a', 10_000, (n) => `<a${list(n, (i) => ` xmlns:p${i}="u${i}" p${i}:k="v"`)}/>`],
  ['nested namespaces', 'none', 10_000, (n) => list(n, (i) => `<a xmlns:p${i}="u" p0:k="v">`) + '</a>'.repeat(n)],
  ['distinct names', '*[@k]', 30_000, (n) => `<a>${list(n, (i) => `<n${i}/>`)}</a>`],
  ['text length', 'a', 5_000_000, (n) => `<a>${'x'.repeat(n)}</a>`],
];

async function seconds(text, pattern) {
  const limits = { depth: Number.POSITIVE_INFINITY, attributes: Number.POSITIVE_INFINITY };
  const source = Buffer.from(text);
  const times = [];
  for (let round = 0; round < 5; round++) {
    const start = performance.now();
    const action = pattern === '/a' ? (_, ctx) => ctx.element() : () => {};
    await run(read(source, { limits }), rules({ [pattern]: action }));
    times.push(performance.now() - start);
  }
  return median(times);
}

export async function printGrowth() {
  const rows = [];
  for (const [name, pattern, size, make] of SHAPES) {
    const large = await seconds(make(10 * size), pattern);
    rows.push([name, size.toLocaleString('en'), `${(large / (await seconds(make(size), pattern))).toFixed(0)}x`]);
  }
  printTable('growth', ['what grows', 'from', 'time for ten times as much (linear: 10x, quadratic: 100x)'], rows);
}
