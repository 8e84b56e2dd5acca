// Builds dist. Node takes about a millisecond to load each module, so the library is joined into a few files, and so
// is a copy of it for the command.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { main as assemble } from 'assemblyscript/asc';
import { characterEntities } from 'character-entities';
import { transformSync } from 'esbuild';
import { rollup } from 'rollup';

async function buildFastPath() {
  const { MEMORY_SIZE } = await import('./dist/input/skim/layout.js');
  const pages = String(Math.ceil(MEMORY_SIZE / 65_536));
  const flags = [
    '-O3',
    '--noAssert',
    '--enable',
    'simd',
    '--runtime',
    'stub',
    '--initialMemory',
    pages,
    '--disableWarning',
    '112',
  ];
  let binary;
  const { error } = await assemble(['src/input/skim/assembly/index.ts', '-o', 'skim.wasm', ...flags], {
    stderr: process.stderr,
    writeFile(_name, contents) {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw error;
  writeFileSync('dist/input/skim/binary.js', `export const BINARY = '${binary.toString('base64')}';\n`);
}

function writeHtmlEntities() {
  const credit = '/*! From character-entities, (c) Titus Wormer, MIT licence */';
  const codes = Object.entries(characterEntities)
    .map(([name, text]) => [name, ...Array.from(text, (character) => character.codePointAt(0))])
    .sort((a, b) => a[1] - b[1]);
  // Differences compress better than the characters.
  const rows = codes.map(([name, code, ...second], i) => [code - (codes[i - 1]?.[1] ?? 0), name, ...second]);
  const json = JSON.stringify(JSON.stringify(rows));
  writeFileSync('dist/input/dtd/html-entities.js', `${credit}\nexport const HTML_ENTITIES = ${json};\n`);
}

/** The modules that the quick commands always need. All others are loaded when they are. */
const COMMAND_ROOTS = ['main', 'select', 'records', 'check', 'outline'].map((name) => resolve(`dist/cli/${name}.js`));

const IX = 'ix/asynciterable/asynciterablex';

async function buildCommand() {
  const bundle = await rollup({
    input: 'dist/cli/bin.js',
    // The command runs from the modules whenever it needs these.
    external: (id) => (isPackage(id) && id !== IX) || ['./run.js', '../parallel/parallel.js'].includes(id),
    plugins: [
      {
        resolveId: (id) => (id.endsWith('.cjs') ? { id: 'saxes', external: true } : id === IX ? id : null),
        // No program gets these loops, so they need none of ix's methods.
        load: (id) => (id === IX ? 'export class AsyncIterableX {}' : null),
        resolveImportMeta: (name) => (name === 'url' ? "require('node:url').pathToFileURL(__filename).href" : null),
        renderDynamicImport: ({ targetModuleId }) =>
          targetModuleId?.startsWith(resolve('dist')) ? null : { left: 'import(', right: ')' },
      },
    ],
    makeAbsoluteExternalsRelative: false,
    onwarn,
  });
  const { output } = await bundle.generate({
    format: 'cjs',
    entryFileNames: 'essex.cjs',
    chunkFileNames: 'essex-[name].cjs',
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    manualChunks: { core: COMMAND_ROOTS },
  });
  for (const { fileName, code } of output) {
    // No program sees the names in these, and short ones are scanned sooner.
    const short = transformSync(code, { ...COMPACT, minify: true, format: 'cjs' }).code;
    writeFileSync(`dist/cli/${fileName}`, short, { mode: fileName === 'essex.cjs' ? 0o755 : 0o644 });
  }
}

const isPackage = (id) => /^[\w@#]/.test(id) && !id.startsWith('dist/') && !isAbsolute(id);
const onwarn = (warning, print) => warning.code === 'CIRCULAR_DEPENDENCY' || print(warning);

/** V8 scans a file more quickly without comments and indents, and in ASCII. Names stay, for stack traces. */
const COMPACT = { minifyWhitespace: true, lineLimit: 120, legalComments: 'inline' };

const PUBLIC_ENTRIES = ['index', 'node/index', 'http/index', 'xmpp/index'];
/** The modules that are loaded by their address, and those that tests reach into. */
const INNER_ENTRIES = 'parallel/worker cli/main cli/lines cli/record-task cli/script-task cli/resolve-hook'
  .concat(' archives/decompress archives/worker input/sources/web-decompression preload/index support/sizes')
  .split(' ');
/** The file that each of these folders goes into, if not into that of its entry. */
const PARTS = { archives: undefined, node: 'node', parallel: 'node', http: undefined, xmpp: undefined, cli: undefined };
/** The modules that a page fetches on first use, by the name of their file. */
const EXTRAS = {
  'irregular-input': 'input/irregular',
  'fast-path': 'input/skim/skimmer',
  computing: 'pattern/match/compute',
  rules: 'reader/ruling',
  shapes: 'reader/record-rounds',
  'special-reads': 'reader/special',
};

const idOf = (name) => resolve(`dist/${name}.js`);

/** Bundlers split by file, so `core` has only what `read` imports, and whatever imports an extra outright is kept apart. */
function fileForPages(name, getModuleInfo) {
  if (name === 'preload/index') return 'node';
  const importedBy = (...roots) => {
    const ids = new Set(roots.map(idOf));
    for (const each of ids) for (const imported of getModuleInfo(each).importedIds) ids.add(imported);
    return ids;
  };
  // The entry exports the constructors, so a page would load whichever extra held them.
  const core = importedBy('reader/read', 'output/constructors');
  if (core.has(idOf(name))) return 'core';
  const extras = Object.entries(EXTRAS).map(([file, root]) => [file, importedBy(root)]);
  const owners = extras.filter(([, ids]) => ids.has(idOf(name))).map(([file]) => file);
  if (owners.length > 0) return owners.join('-');
  const needsExtra = [...importedBy(name)].some((id) => !core.has(id) && extras.some(([, ids]) => ids.has(id)));
  return needsExtra ? 'with-extras' : 'helpers';
}

/** A page gets no preloading, and its own decompression, which has to share this copy of the core. */
const FOR_PAGES = {
  transform: (code, id) => (id === idOf('index') ? code.replace("import './preload/index.js';", '') : null),
  resolveId: (id) => (id === '#decompression' ? idOf('input/sources/web-decompression') : null),
};

/** Returns the files of one copy of the library, by their paths in `dist`. `fileInCore` places each module of the core. */
async function joinModules({ folder = '', entries, fileInCore, plugins = [] }) {
  const saxes = { id: folder ? '../../saxes.cjs' : '../saxes.cjs', external: true };
  const bundle = await rollup({
    input: Object.fromEntries(entries.map((name) => [name, idOf(name)])),
    plugins: [...plugins, { resolveId: (id) => (id.endsWith('.cjs') ? saxes : isPackage(id) ? false : null) }],
    makeAbsoluteExternalsRelative: false,
    treeshake: false,
    onwarn,
  });
  const { output } = await bundle.generate({
    chunkFileNames: 'parts/[name].js',
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    manualChunks(id, { getModuleInfo }) {
      const name = relative('dist', id).replaceAll(sep, '/').slice(0, -3);
      const [top] = name.split('/');
      const isEntry = [...PUBLIC_ENTRIES, ...INNER_ENTRIES].includes(name);
      if (isEntry && top !== 'support' && top !== 'preload') return undefined;
      return top in PARTS ? PARTS[top] : fileInCore(name, getModuleInfo);
    },
  });
  return output.map(({ fileName, code }) => [join('dist', folder, fileName), transformSync(code, COMPACT).code]);
}

/** Node runs most quickly from one file, and a page should load only what it uses. So each has a copy. */
async function buildLibrary() {
  renameSync('dist/input/tokens/saxes-module.cjs', 'dist/saxes.cjs');
  const files = [
    ...(await joinModules({ entries: [...PUBLIC_ENTRIES, ...INNER_ENTRIES], fileInCore: () => 'core' })),
    ...(await joinModules({ folder: 'page', entries: PUBLIC_ENTRIES, fileInCore: fileForPages, plugins: [FOR_PAGES] })),
  ];
  for (const name of readdirSync('dist', { recursive: true })) if (name.endsWith('.js')) rmSync(`dist/${name}`);
  for (const [path, code] of files) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, code);
  }
}

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
await buildFastPath();
writeHtmlEntities();
await buildCommand();
await buildLibrary();
