import { toText } from '../xpath/values.js';

/** Spreadsheets skip leading white space, and some take the full-width signs too. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const PLAIN_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

export interface Table {
  readonly format: 'csv' | 'tsv';
  /** Text that looks like a formula is kept text. */
  readonly guards: boolean;
}

/** One line of CSV (RFC 4180, with a line feed), or of TSV with backslash escapes. */
export function tableRow(values: readonly unknown[], { format, guards }: Table): string {
  const cells = values.map((value) => {
    if (typeof value === 'number') return Number.isFinite(value) ? toText(value) : '';
    const text = typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? '');
    const cell = guards && FORMULA.test(text) && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
    if (format === 'tsv') return cell.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character]);
    // Where the separator is a semicolon or a tab, an unquoted one would start a cell that no guard has seen.
    return /[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  });
  // Readers skip a blank line.
  return format === 'tsv' ? `${cells.join('\t')}\n` : `${cells.join(',') || '""'}\n`;
}

/** For names from the file. `@` and a plain name is no formula, which needs brackets or an operator. */
export function tableHead(names: readonly string[], table: Table): string {
  const cells = names.map((name) =>
    tableRow([name], { ...table, guards: table.guards && !/^@[\p{L}\p{N}_:.-]+$/u.test(name) }).slice(0, -1),
  );
  return `${cells.join(table.format === 'tsv' ? '\t' : ',')}\n`;
}
