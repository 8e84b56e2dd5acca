import { read } from '../reader/read.js';
import type { Shape } from '../tree/shape.js';
import type { Invocation } from './arguments.js';
import { csvRow } from './csv.js';
import { type InputFile, processFiles, statusFor } from './inputs.js';
import { UsageError } from './messages.js';

/** A name has no slash, so `./a=b.xml` is a file. */
const FIELD = /^([^=/\\[\]]+)(\[\])?=(.*)$/s;

export default async function records(invocation: Invocation): Promise<number> {
  const { operands, flags, options, limit } = invocation;
  const [pattern, ...rest] = operands;
  const end = [...rest, ''].findIndex((operand) => !FIELD.test(operand));
  const fields = rest.slice(0, end).map((operand) => FIELD.exec(operand) as RegExpExecArray);
  if (fields.length === 0) throw new UsageError('records needs a PATTERN and at least one name=EXPR');
  const names = fields.map(([, name]) => name);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice) throw new UsageError(`Two fields have the name "${twice}"`);
  const shape: Shape = Object.fromEntries(fields.map(([, name, isList, path]) => [name, isList ? [path] : path]));
  // A wrong pattern is reported once, before any output.
  read('', options).records(pattern, shape);

  const guards = !flags['no-formula-guard'];
  const keys = names.map((name) => JSON.stringify(name));
  const lineOf = (record: Record<string, unknown>): string =>
    flags.csv
      ? csvRow(
          names.map((name) => record[name]),
          guards,
        )
      : `{${names.map((name, i) => `${keys[i]}:${JSON.stringify(record[name] ?? null)}`).join(',')}}\n`;

  async function* loopsOf(input: InputFile): AsyncGenerator<AsyncIterable<Record<string, unknown>>> {
    const threads = input.parallelOptions();
    if (threads) yield (await import('../parallel/parallel.js')).parallel(input.file, pattern, shape, threads);
    else for await (const xml of input.readers()) yield xml.records(pattern, shape, { onBadRecord: input.onBadRecord });
  }

  let found = 0;
  const isAllWell = await processFiles(invocation, rest.slice(end), {
    // Only the first part has the header, so that the parts can be joined.
    start: (output) => flags.csv && Number.parseInt(flags.part ?? '1', 10) === 1 && output.write(csvRow(names, guards)),
    async each(input, output) {
      if (limit === 0) return false;
      for await (const loop of loopsOf(input)) {
        for await (const record of loop) {
          const full = output.write(lineOf(record));
          if (full) await full;
          if (++found === limit) return false;
        }
      }
      return true;
    },
  });
  return isAllWell ? statusFor(found, invocation) : 2;
}
