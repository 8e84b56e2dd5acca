// Runs the uvu suites: `node test/run.js` for those that need only npm, `node test/run.js interop` for the others.
// A further argument keeps only the files whose path contains it.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from 'uvu/run';

const root = fileURLToPath(new URL('.', import.meta.url));
const parts = process.argv.slice(2);
const suites = readdirSync(root, { recursive: true })
  .filter((name) => name.endsWith('.test.js') && name.startsWith('interop') === parts.includes('interop'))
  .filter((name) => parts.every((part) => name.includes(part)))
  .sort()
  .map((name) => ({ name, file: join(root, name) }));
if (suites.length === 0) throw new Error(`No test file matches ${parts.join(' ')}`);
await run(suites);
