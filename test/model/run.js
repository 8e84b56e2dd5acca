// A long run, on every core: node test/model/run.js 200000 [seed] [feature=false ...]
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { checkPrograms } from './check.js';
import { FEATURES } from './generate/programs.js';

/** Each block has a seed of its own, so the programs do not depend on the number of cores. */
const BLOCK = 2000;

function featuresWith(changes) {
  const features = { ...FEATURES };
  for (const change of changes) {
    const [, name, value] = /^(\w+)=(true|false)$/.exec(change) ?? [];
    if (!(name in features)) throw new Error(`Give one of ${Object.keys(features)}, with =true or =false`);
    features[name] = value === 'true';
  }
  return features;
}

async function checkOnAllCores(count, seed, features) {
  const totals = {};
  let blocks = 0;
  const work = async () => {
    const worker = new Worker(new URL(import.meta.url));
    while (blocks * BLOCK < count) {
      const block = blocks++;
      worker.postMessage([Math.min(BLOCK, count - block * BLOCK), seed + block * 1_000_003, features]);
      const [{ endings = {}, having = {}, disagreement }] = await once(worker, 'message');
      if (process.stderr.isTTY || process.env.PROGRESS)
        process.stderr.write(`${Math.min(blocks * BLOCK, count)} begun\r`);
      if (disagreement) {
        console.error(`${disagreement}\n`);
        process.exitCode = 1;
      }
      const withLabels = Object.entries(having).map(([name, programs]) => [`with ${name}`, programs]);
      for (const [name, programs] of [...Object.entries(endings), ...withLabels]) {
        totals[name] = (totals[name] ?? 0) + programs;
      }
    }
    await worker.terminate();
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return totals;
}

if (isMainThread) {
  const [count = 200_000, seed = 1, ...changes] = process.argv.slice(2);
  const totals = await checkOnAllCores(Number(count), Number(seed), featuresWith(changes));
  const row = ([name, programs]) => [name, { programs, percent: Number(((100 * programs) / count).toFixed(2)) }];
  console.table(Object.fromEntries(Object.entries(totals).map(row)));
  console.log(`${count} programs of seed ${seed} in ${Math.round(process.uptime())} s`);
} else {
  const check = (block) => checkPrograms(...block).catch((error) => ({ disagreement: error.message }));
  parentPort.on('message', async (block) => parentPort.postMessage(await check(block)));
}
