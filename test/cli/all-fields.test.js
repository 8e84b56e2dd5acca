import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';
import { test } from 'uvu';
import { read } from 'xml-essex';
import { PROJECT, typeCheck } from '../support/commands.js';
import { workplace } from '../support/essex.js';
import { collect } from '../support/index.js';

const BOOKS = `<c><head>x</head>
  <b id="1"><t>A</t><tag>x</tag><price>1</price></b>
  <b id="2"><t>B\tb</t><tag>y</tag><tag>z</tag><price cur="EUR">2</price><by><n>Ann</n></by></b>
</c>`;
const many = (count, last) => `<c>${'<b><t>A</t></b>'.repeat(count)}${last}</c>`;
const ODD = `<r xmlns:p="u">${`<Entry-1 ID="1" p:id="2"><__proto__>'\\</__proto__><id>*/\u2028\${x}</id><div><or/><or a=""/></div><p>a <b>b</b></p><größe>1</größe></Entry-1>`.repeat(2)}<Entry-1/></r>`;
const { essex, folder } = workplace({
  'books.xml': BOOKS,
  'late.xml': many(12_000, '<b><t>A</t><t>B</t><new k="1"/></b>'),
  'odd.xml': ODD,
  'osm.xml':
    '<osm><node Id="1"><tag k="name" v="Inn"/><tag k="__proto__" v="x"/><nd ref="7">a</nd></node><node Id="2"/></osm>',
});

test('with no fields, records writes all, and a key has one type in every line', () => {
  const lines =
    '{"@id":"1","t":"A","tag":["x"],"price":{"#text":"1"}}\n' +
    '{"@id":"2","t":"B\\tb","tag":["y","z"],"price":{"@cur":"EUR","#text":"2"},"by":{"n":"Ann"}}\n';
  assert.deepEqual(essex(['records', 'b', 'books.xml']), [0, lines, '']);
  assert.deepEqual(essex(['records', 'b'], BOOKS), [0, lines, '']);
  assert.deepEqual(essex(['records', 'b', 'books.xml', '-j', '2']), [0, lines, '']);
  assert.deepEqual(essex(['records', 'head', 'books.xml']), [0, '{"#text":"x"}\n', '']);
  assert.match(essex(['records', 'B', 'books.xml']).join(), /^1,,.*letter case/);
});

test('a table has dotted columns, also one that only the last record has', () => {
  assert.equal(
    essex(['records', 'b', '--csv', 'books.xml'])[1],
    '@id,t,tag,price.@cur,price.#text,by.n\n1,A,"[""x""]",,1,\n2,"B\tb","[""y"",""z""]",EUR,2,Ann\n',
  );
  assert.equal(essex(['records', 'b', '--tsv', 'books.xml'])[1].split('\n')[2], '2\tB\\tb\t["y","z"]\tEUR\t2\tAnn');
  const lines = essex(['records', 'b', '--csv', 'late.xml'])[1].trim().split('\n');
  assert.deepEqual([lines[0], lines[1], lines.at(-1)], ['t,new.@k', '"[""A""]",', '"[""A"",""B""]",1']);
  const parts = ['1/2', '2/2'].map((part) => essex(['records', 'b', '--csv', '--part', part, 'late.xml'])[1]);
  assert.equal(parts.join('').trim(), lines.join('\n'));
});

test('in a pipe, a later surprise is never dropped in silence', () => {
  const [status, output, warnings] = essex(['records', 'b'], many(10_000, '<b><t>A</t><t>B</t><new/></b>'));
  assert.deepEqual([status, output.trim().split('\n').at(-1)], [0, '{"t":["A","B"],"new":""}']);
  assert.match(warnings, /"t" repeats.*\n.*"new" is new/);
  assert.match(essex(['records', 'b', '--csv'], many(10_000, '<b><new/></b>')).join(), /^2,t\nA\n.*no column for it/s);
  assert.deepEqual(essex(['records', 'b'], '<c><b><t>A</t></b><b>').slice(0, 2), [2, '{"t":"A"}\n']);
});

test('a named field can be a list of objects, or a map', () => {
  const first = (...fields) => essex(['records', 'node', ...fields, 'osm.xml'])[1].split('\n')[0];
  assert.equal(
    first('tags[]=tag', 'tags[].k=@k', 'tags[].no=x'),
    '{"tags":[{"k":"name","no":null},{"k":"__proto__","no":null}]}',
  );
  assert.equal(first('tags{}=tag', 'refs{}=nd'), '{"tags":{"name":"Inn","__proto__":"x"},"refs":{"7":"a"}}');
  assert.equal(first('tags{}=tag', 'tags{}.key=@v', 'tags{}.value=@k'), '{"tags":{"Inn":"name","x":"__proto__"}}');
  assert.match(essex(['records', 'node', 'm{}=tag', 'm{}.key=name()', 'osm.xml'])[2], /key "tag" twice/);
  assert.match(essex(['records', 'node', 'tags[].k=@k', 'osm.xml']).join(), /^2,.*needs tags\[\]=PATH/);
});

test('a named field that is always empty gets a warning with the near miss', () => {
  for (const threads of [[], ['-j', '2']]) {
    assert.match(
      essex(['records', 'node', 'id=Id', 'ref=nd/@ref', 'osm.xml', ...threads]).join(),
      /^0,.*\n,essex: warning: The field "id" is empty in every record: .*write @Id\n$/s,
    );
  }
});

test('infer prints a typed module that loses no value', async () => {
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(PROJECT, join(folder, 'node_modules/xml-essex'));
  const recordsOf = async (name, text, ...flags) => {
    const [status, module] = essex(['infer', `${name}.xml`, ...flags]);
    assert.equal(status, 0);
    writeFileSync(join(folder, `${name}.mts`), module);
    writeFileSync(join(folder, `${name}.mjs`), transformSync(module, { loader: 'ts' }).code);
    const { pattern, shape } = await import(pathToFileURL(join(folder, `${name}.mjs`)));
    return collect(read(text).records(pattern, shape));
  };
  assert.deepEqual(await recordsOf('books', BOOKS), [
    { id: '1', t: 'A', tag: ['x'], price: { cur: undefined, text: '1' }, by: undefined },
    { id: '2', t: 'B\tb', tag: ['y', 'z'], price: { cur: 'EUR', text: '2' }, by: { n: 'Ann' } },
  ]);
  const [odd] = await recordsOf('odd', ODD);
  assert.deepEqual(odd, {
    id: '1',
    id2: '2',
    proto: "'\\",
    id3: '*/\u2028\x24{x}',
    div: { or: [{ a: undefined }, { a: '' }] },
    p: { b: 'b', text: 'a b' },
    größe: '1',
  });
  assert.match(essex(['infer', '--record', 'price'], BOOKS)[1], /pattern = 'price'.*cur: '@cur', \/\/ 'EUR'/s);
  const use =
    "import type { B } from './books.mjs';\nexport const check = (b: B): [string, string[], string | undefined] => [b.price.text, b.tag, b.by?.n];";
  writeFileSync(join(folder, 'use.mts'), use);
  typeCheck(['--noUnusedLocals', ...['use', 'odd'].map((name) => join(folder, `${name}.mts`))]);
});

test.run();
