import { build } from 'esbuild';
import { PROJECT } from './commands.js';

/** The core entry as a page would get it: minified, with no polyfill. Returns the files by path. */
export async function bundleForBrowsers(exported = '*') {
  const { outputFiles } = await build({
    stdin: { contents: `export ${exported} from 'xml-essex';`, resolveDir: PROJECT },
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    outdir: '/',
    entryNames: 'essex',
    write: false,
  });
  return new Map(outputFiles.map(({ path, contents }) => [path, contents]));
}
