import { gzipSync } from 'node:zlib';
import { bundleForBrowsers } from '../test/support/bundle.js';
import { printTable } from './report.js';

const kilobytes = ({ length }) => `${Math.round(length / 1000)} kB`;

export async function printBundle() {
  const rows = [];
  for (const exported of ['*', '{ read }']) {
    const all = Buffer.concat([...(await bundleForBrowsers(exported)).values()]);
    rows.push([`\`export ${exported}\``, kilobytes(all), kilobytes(gzipSync(all))]);
  }
  printTable('bundle', ['from the core entry', 'minified', 'gzipped'], rows);
}
