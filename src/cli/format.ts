import { run } from '../stages/pipeline.js';
import { writer } from '../stages/writer.js';
import type { Invocation } from './arguments.js';
import { processFiles } from './inputs.js';
import { UsageError } from './messages.js';

export default async function format(invocation: Invocation): Promise<number> {
  const { indent: given = '2' } = invocation.flags;
  if (!/^(?:\d\d?|tab)$/.test(given))
    throw new UsageError(`--indent takes a number of spaces or "tab", not "${given}"`);
  const indent = given === 'tab' ? '\t' : Number(given);
  const isAllWell = await processFiles(invocation, invocation.operands, {
    async each(input, output) {
      for await (const xml of input.readers()) await run(xml, writer(output.consumer, { indent }));
    },
  });
  return isAllWell ? 0 : 2;
}
