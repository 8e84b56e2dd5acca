// npm run bench -- [FILE...] [--only SUITE,...] [--size MB] [--rounds N]

import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { printArchives } from './archives.js';
import { printBundle } from './bundle.js';
import { printCommand } from './command.js';
import { prepare } from './data.js';
import { GENERATED } from './generated.js';
import { printGrowth } from './growth.js';
import { measure, runOnce } from './measure.js';
import { printSuite, printTable } from './report.js';
import { FLAT_MEMORY, SUITES } from './suites.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const everything = [...Object.keys(SUITES), 'archives', 'memory', 'growth', 'command', 'bundle'];
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: text(everything.join()), size: text('100'), rounds: text('5') },
});
const chosen = values.only.split(',');
if (!chosen.every((name) => everything.includes(name))) throw new Error(`The suites are ${everything.join(', ')}`);

const folder = mkdtempSync(join(tmpdir(), 'essex-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
process.on('SIGINT', () => process.exit(130));
const samples = [...positionals, ...Object.keys(GENERATED)];
const filesOf = (size) => Promise.all(samples.map((sample) => prepare(folder, sample, size)));

const INPUTS = {
  files: () => filesOf(Number(values.size)),
  small: () => filesOf(5),
  large: async () => [await prepare(folder, samples[0], 1000)],
  documents: () => [
    { name: '10,000 of 1 KB', unit: 'documents/s', count: 10_000, record: 'order', key: 'id', list: 'line/name' },
  ],
  stanzas: () => [{ name: 'a million stanzas', unit: 'stanzas/s', count: 1_000_000 }],
};

console.log(
  `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, medians of ${values.rounds} rounds`,
);
for (const [name, suite] of Object.entries(SUITES).filter(([each]) => chosen.includes(each))) {
  const inputs = await INPUTS[suite.input]();
  const results = inputs.map((data) => measure(suite, data, Number(values.rounds)));
  printSuite(name, inputs, results);
}
if (chosen.includes('archives'))
  printArchives(await prepare(folder, samples[0], Number(values.size)), Number(values.rounds));
if (chosen.includes('memory')) {
  const inputs = await Promise.all(
    [100, 1000].map(async (size) => ({ ...(await prepare(folder, samples[0], size)), count: size * 1000 })),
  );
  const rows = FLAT_MEMORY.map((name) => [name, ...inputs.map((data) => `${Math.round(runOnce(name, data).peak)} MB`)]);
  printTable('memory', [`peak on ${inputs[0].name}`, '100 MB', '1 GB'], rows);
}
if (chosen.includes('growth')) await printGrowth();
if (chosen.includes('command')) await printCommand(await prepare(folder, samples[0], 1000));
if (chosen.includes('bundle')) await printBundle();
