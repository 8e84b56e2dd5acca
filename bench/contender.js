// Runs one contender, and prints its peak memory and answer: node contender.js ours|peers NAME DATA_JSON
const [side, name, json] = process.argv.slice(2);
const { OURS, PEERS } = await import(`./${side}.js`);
const work = await (OURS ?? PEERS)[name](JSON.parse(json));
const answer = await work();
console.log(JSON.stringify({ peak: (process.resourceUsage().maxRSS * 1024) / 1e6, answer }));
