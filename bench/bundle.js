import { bundleForBrowsers, gzippedSize } from '../test/support/bundle.js';
import { printTable } from './report.js';

const EXTRAS = ['computing', 'rules', 'shapes', 'irregular-input', 'special-reads', 'fast-path'];

const kilobytes = ({ files }, paths) => `${(gzippedSize(paths.map((path) => files.get(path))) / 1000).toFixed(1)} kB`;

export async function printBundle() {
  const [all, alone] = [await bundleForBrowsers('*'), await bundleForBrowsers('{ read }')];
  const rowOf = (name, bundle) => [name, kilobytes(bundle, bundle.first), kilobytes(bundle, [...bundle.files.keys()])];
  printTable(
    'bundle',
    ['from the core entry', 'at first', 'all files'],
    [rowOf('`export { read }`', alone), rowOf('`export *`', all)],
  );
  printTable(
    'fetched later, by `read` alone',
    ['file', 'size'],
    EXTRAS.map((name) => [`\`${name}\``, kilobytes(alone, alone.later(name))]),
  );
}
