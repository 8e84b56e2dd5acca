// The package as others get it. These tests install from the npm registry.
import assert from 'node:assert/strict';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import { output, PROJECT, typeCheck } from '../support/commands.js';
import { temporaryFolder } from '../support/index.js';

const QUIET = ['--no-audit', '--no-fund', '--prefer-offline'];
const ENTRIES = {
  'xml-essex': 'read',
  'xml-essex/node': 'file, parallel',
  'xml-essex/http': 'middleware',
  'xml-essex/xmpp': 'client',
};
const USE = `
  (async () => {
    const titles: (string | undefined)[] = [];
    for await (const { t } of read(file('a.xml')).records('i', { t: '.' })) titles.push(t);
    for await (const { t } of parallel('a.xml', 'i', { t: '.' }, { jobs: 2, rangeSize: 9 })) titles.push(t);
    console.log(titles.join(), typeof middleware, typeof client);
  })();`;

/** The project's files as they are now, in a repository of their own. */
function freshRepository() {
  const cwd = temporaryFolder();
  const paths = output('git', ['ls-files', '--cached', '--others', '--exclude-standard'], { cwd: PROJECT })
    .trim()
    .split('\n');
  for (const path of paths) if (existsSync(join(PROJECT, path))) cpSync(join(PROJECT, path), join(cwd, path));
  for (const args of [
    ['init'],
    ['add', '.'],
    ['-c', 'user.name=test', '-c', 'user.email=test@example.org', 'commit', '-m', 'Copy'],
  ]) {
    output('git', args, { cwd });
  }
  return cwd;
}

function checkInstalled(specifier) {
  const cwd = temporaryFolder();
  const save = (name, content) => writeFileSync(join(cwd, name), content);
  const lines = (form) => Object.entries(ENTRIES).map(form).join('\n');
  const imports = lines(([entry, names]) => `import { ${names} } from '${entry}';`);
  const plain = USE.replace(': (string | undefined)[]', '');
  save('package.json', '{}');
  save('a.xml', '<r><i>1</i><i>2</i><i>3</i></r>');
  save('import.mjs', imports + plain);
  save('require.cjs', lines(([entry, names]) => `const { ${names} } = require('${entry}');`) + plain);
  save('all.mts', imports + USE);
  save('core.mts', "import { read } from 'xml-essex'; const count: number = await read('<a/>').get('count(//a)');");
  output('npm', ['install', ...QUIET, specifier], { cwd });
  for (const name of ['import.mjs', 'require.cjs'])
    assert.equal(output(process.execPath, [name], { cwd }), '1,2,3,1,2,3 function function\n');
  for (const name of ['all.mts', 'core.mts']) typeCheck(['--target', 'es2022', name], { cwd });
  for (const more of [[], ['--jobs', '2']]) {
    assert.equal(
      output(join(cwd, 'node_modules/.bin/essex'), ['select', 'i', '--count', 'a.xml', ...more], { cwd }),
      '3\n',
    );
  }
}

test("the README's first command works in a fresh clone, and so does the tarball made there", () => {
  const cwd = freshRepository();
  const env = { ...process.env, npm_config_audit: 'false', npm_config_prefer_offline: 'true' };
  const command = output('grep', ['-m1', '^npm install && node', 'README.md'], { cwd });
  assert.match(output('sh', ['-c', command], { cwd, env }), /Harbour Books: Lighthouses\n$/);
  checkInstalled(join(cwd, output('npm', ['pack', '--silent'], { cwd }).trim().split('\n').at(-1)));
});

test('it installs from a git URL', () => checkInstalled(`git+${pathToFileURL(freshRepository())}`));

test.run();
