// Builds dist: the library as tsc writes it, and the command joined into one file.
// Node takes over a millisecond to load each module, which would be most of a short command's time.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
await build({
  entryPoints: ['dist/cli/bin.js'],
  outfile: 'dist/cli/essex.cjs',
  bundle: true,
  format: 'cjs',
  platform: 'node',
  packages: 'external',
  external: ['./run.js', '../parallel/parallel.js'],
  define: { 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict';\nconst ownUrl = require('node:url').pathToFileURL(__filename).href;" },
});
