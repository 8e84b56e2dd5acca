import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { PEERS } from './peers.js';

const CONTENDER = fileURLToPath(new URL('contender.js', import.meta.url));
const works = (command, ...args) => spawnSync(command, args).status === 0;
const python = ['python3', '/usr/bin/python3'].find((command) => works(command, '-c', 'import lxml'));

/** Peers that are programs of their own: whether each is installed. Their memory is not measured. */
const PROGRAMS = { 'lxml iterparse': python !== undefined, 'xmllint --stream': works('xmllint', '--version') };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function runOnce(name, data) {
  return JSON.parse(execFileSync(process.execPath, [CONTENDER, name, JSON.stringify({ ...data, python })]));
}

/** The contenders take turns, and each ratio is the median of those within one round. */
export function measure({ rows, agree }, data, rounds) {
  const all = [...new Set(rows.flatMap(({ name, baseline }) => [baseline, name]))];
  const names = all.filter((name) => PROGRAMS[name] !== false);
  for (const name of all) if (!names.includes(name)) console.log(`${name} is not installed, and is left out.`);
  const runs = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names) runs[name].push(runOnce(name, data));
  }
  return names.map((name) => {
    const { baseline, target } = rows.find((row) => row.name === name) ?? {};
    const [reference = name] = agree.find((group) => group.includes(name)) ?? [];
    const expected = runs[reference][0].answer;
    const wrong = runs[name].find(({ answer }) => !isDeepStrictEqual(answer, expected));
    if (wrong && !PEERS[name])
      throw new Error(`${name} gave ${wrong.answer} on ${data.name}, and ${reference} ${expected}`);
    return {
      name,
      baseline,
      target,
      isOurs: !PEERS[name],
      isWrong: wrong !== undefined,
      rate: (data.count ?? data.bytes / 1e6) / median(runs[name].map(({ seconds }) => seconds)),
      peak: name in PROGRAMS ? undefined : median(runs[name].map(({ peak }) => peak)),
      ratio: baseline && median(runs[name].map(({ seconds }, round) => runs[baseline][round].seconds / seconds)),
    };
  });
}
