// Runs one contender, and prints its peak memory and answer: node contender.js ours|peers NAME DATA_JSON
import { peakMegabytes } from './peak.js';

const [side, name, json] = process.argv.slice(2);
const { OURS, PEERS } = await import(`./${side}.js`);
const work = await (OURS ?? PEERS)[name](JSON.parse(json));
const answer = await work();
console.log(JSON.stringify({ peak: peakMegabytes(), answer }));
