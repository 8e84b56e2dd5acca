// Writes the TypeScript module of `essex infer`.
import { isList, type Outline } from './structure.js';

const SAMPLE_LENGTH = 40;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** Safe in a string and in a line comment: nothing in it ends a line, acts on a terminal or turns the text round. */
function escaped(text: string): string {
  const spell = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return text.replace(/['\\]/g, '\\$&').replace(/[\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]/gu, spell);
}

const quoted = (text: string): string => `'${escaped(text)}'`;

/** `reading_meaning`, `@xml:lang` and `IBAN` become `readingMeaning`, `lang` and `iban`. */
function readable(key: string): string {
  const words = key.slice(key.indexOf(':') + 1).match(/[\p{L}\p{N}\p{M}]+/gu) ?? ['field'];
  const lowered = words.map((word) =>
    word === word.toUpperCase()
      ? word.toLowerCase()
      : word.replace(/^\p{Lu}+(?=\p{Lu}\p{Ll})|^\p{Lu}/u, (start) => start.toLowerCase()),
  );
  return lowered.map((word, i) => (i === 0 ? word : word[0].toUpperCase() + word.slice(1))).join('');
}

function sampleOf({ sample }: Outline): string {
  const characters = [...sample.replace(/\s+/g, ' ')];
  return sample
    ? ` // ${quoted(characters.slice(0, SAMPLE_LENGTH).join(''))}${characters.length > SAMPLE_LENGTH ? '…' : ''}`
    : '';
}

function linesOf(outline: Outline, indent: string, used: Set<string>): string[] {
  const taken = new Set<string>();
  const keyFor = (key: string): string => {
    let name = readable(key);
    for (let n = 2; taken.has(name); n++) name = `${readable(key)}${n}`;
    taken.add(name);
    return IDENTIFIER.test(name) ? name : quoted(name);
  };
  const children = [...outline.children].sort(([a], [b]) => Number(b[0] === '@') - Number(a[0] === '@'));
  const lines = children.flatMap(([key, child]) => {
    const helper = child.parents === outline.count ? 'required' : 'one';
    const isPlain = child.children.size === 0 && helper === 'one' && !isList(child);
    const [open, close] = isList(child) ? ['[', ']'] : isPlain ? ['', ''] : [`${helper}(`, ')'];
    if (open.length > 1) used.add(helper);
    const head = `${indent}${keyFor(key)}: ${open}${quoted(key)}`;
    if (child.children.size === 0) return `${head}${close},${sampleOf(child)}`;
    return [`${head}, {`, ...linesOf(child, `${indent}  `, used), `${indent}}${close},`];
  });
  return outline.hasText || lines.length === 0
    ? [...lines, `${indent}${keyFor('text')}: 'string(.)',${sampleOf(outline)}`]
    : lines;
}

export function shapeModule(pattern: string, record: Outline): string {
  const used = new Set<string>();
  const fields = linesOf(record, '  ', used);
  const name = readable(
    pattern
      .replace(/\[.*\]/gs, '')
      .split('/')
      .at(-1) ?? '',
  ).replace(/^./, (first) => first.toUpperCase());
  const type = IDENTIFIER.test(name) && !['Shape', 'RecordOf', 'Record', 'Field'].includes(name) ? name : 'Entry';
  return [
    `// From ${record.count} record${record.count === 1 ? '' : 's'}. Read them with read(source).records(pattern, shape).`,
    `import { ${[...[...used].sort(), 'type RecordOf', 'type Shape'].join(', ')} } from 'xml-essex';`,
    '',
    `export const pattern = ${quoted(pattern)};`,
    '',
    'export const shape = {',
    ...fields,
    '} as const satisfies Shape;',
    '',
    `export type ${type} = RecordOf<typeof shape>;\n`,
  ].join('\n');
}
