import { compilePattern } from '../pattern/compile/plan.js';
import { everyMatch } from '../reader/every-match.js';
import type { Invocation } from './arguments.js';
import { type InputFile, processFiles, statusFor } from './inputs.js';
import lineOf from './lines.js';
import { UsageError } from './messages.js';

export default async function select(invocation: Invocation): Promise<number> {
  const { operands, flags, options, limit } = invocation;
  const [pattern, ...paths] = operands;
  if (pattern === undefined) throw new UsageError('select needs a PATTERN');
  const { isSingle } = compilePattern(pattern, options, { confined: false });
  const style = { text: flags.text, json: flags.json, count: flags.count };
  let found = 0;

  async function* linesOf(input: InputFile): AsyncGenerator<string[]> {
    const threads = input.parallelOptions(isSingle ? 'the value depends on the whole file' : undefined);
    if (threads) {
      const { parallel } = await import('../parallel/parallel.js');
      const module = new URL('../cli/lines.js', import.meta.url);
      for await (const line of parallel<string>(input.path, pattern, module, { ...threads, data: style, nested: true }))
        yield [line];
      return;
    }
    for await (const xml of input.readers()) {
      for await (const matches of everyMatch(xml, pattern, !flags.count))
        yield matches.map((match) => lineOf(match, style));
    }
  }

  const isAllWell = await processFiles(invocation, paths, {
    async each(input, output) {
      if (limit === 0) return false;
      for await (const lines of linesOf(input)) {
        const wanted = lines.slice(0, limit - found);
        found += wanted.length;
        await output.write(wanted.join(''));
        if (found === limit) return false;
      }
      return true;
    },
    finish: (output) => flags.count && output.write(`${found}\n`),
  });
  return isAllWell ? statusFor(found, invocation) : 2;
}
