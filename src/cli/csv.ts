import { toText } from '../xpath/values.js';

/** Spreadsheets skip leading white space, and some take the full-width signs too. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const PLAIN_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

/** One line of CSV (RFC 4180, with a line feed). `guards` keeps text that looks like a formula text. */
export function csvRow(values: readonly unknown[], guards: boolean): string {
  const cells = values.map((value) => {
    if (typeof value === 'number') return Number.isFinite(value) ? toText(value) : '';
    const text = Array.isArray(value) ? JSON.stringify(value) : String(value ?? '');
    const cell = guards && FORMULA.test(text) && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
    // Where the separator is a semicolon or a tab, an unquoted one would start a cell that no guard has seen.
    return /[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  });
  // Readers skip a blank line.
  return `${cells.join(',') || '""'}\n`;
}
