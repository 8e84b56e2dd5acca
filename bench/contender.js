// Runs one contender in this process, and prints its time, peak memory and answer: node contender.js NAME DATA_JSON
import { PEERS } from './peers.js';

const [name, json] = process.argv.slice(2);
const contender = PEERS[name] ?? (await import('./ours.js')).OURS[name];
const work = await contender(JSON.parse(json));
const start = performance.now();
const answer = await work();
const seconds = (performance.now() - start) / 1000;
console.log(JSON.stringify({ seconds, peak: (process.resourceUsage().maxRSS * 1024) / 1e6, answer }));
