import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { PROJECT } from './commands.js';

/**
 * The core entry as a page would get it: minified, with no polyfill. Returns the `files` by path, the paths of those
 * that the page loads `first`, and a function that gives what else it loads for an extra.
 */
export async function bundleForBrowsers(exported = '*', conditions = undefined) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export ${exported} from 'xml-essex';`, resolveDir: PROJECT },
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    conditions,
    outdir: '/',
    entryNames: 'essex',
    write: false,
    metafile: true,
  });
  const loadedWith = (name) => {
    const paths = new Set(Object.keys(metafile.outputs).filter((path) => basename(path).startsWith(name)));
    for (const each of paths) {
      for (const { path, kind } of metafile.outputs[each].imports) if (kind === 'import-statement') paths.add(path);
    }
    return [...paths].map((path) => `/${basename(path)}`);
  };
  const first = loadedWith('essex');
  return {
    files: new Map(outputFiles.map(({ path, contents }) => [path, contents])),
    first,
    later: (extra) => loadedWith(extra).filter((path) => !first.includes(path)),
  };
}

/** Each file is compressed alone, as it is served. */
export const gzippedSize = (files) => files.reduce((size, contents) => size + gzipSync(contents).length, 0);
