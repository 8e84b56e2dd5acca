import { byRecord } from '../compose/by-record.js';
import { run as runStages } from '../stages/pipeline.js';
import { writer } from '../stages/writer.js';
import { Element } from '../tree/element.js';
import type { Invocation } from './arguments.js';
import { processFiles } from './inputs.js';
import { UsageError } from './messages.js';
import { loadScript } from './script.js';

function asJson(_key: string, value: unknown): unknown {
  if (value instanceof Map) return Object.fromEntries(value);
  return value instanceof Set ? [...value] : typeof value === 'bigint' ? String(value) : value;
}

function printed(result: unknown): string {
  if (result === undefined) return '';
  const isPlain = typeof result !== 'object' || result instanceof Element;
  return `${isPlain ? result : JSON.stringify(result, asJson)}\n`;
}

export default async function run(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const [path, ...paths] = invocation.operands;
  if (path === undefined) throw new UsageError('run needs a SCRIPT');
  const script = await loadScript(path);
  const record = flags.record ?? script.record;
  const stage = record === undefined ? script.stage : byRecord(record, script.stage);
  if (flags['in-place'] && !stage.isFilter) throw new UsageError(`--in-place needs a filter, and ${path} is a handler`);
  const isAllWell = await processFiles(invocation, paths, {
    async each(input, output) {
      const threads = input.parallelOptions(
        record === undefined ? 'the script is for a whole document; name its records with --record' : undefined,
      );
      if (threads && record !== undefined) {
        const { parallel } = await import('../parallel/parallel.js');
        const module = new URL(`script-stage.js?${new URLSearchParams({ path })}`, import.meta.url);
        for await (const text of parallel<string>(input.path, record, module, threads))
          if (!flags.quiet) await output.write(text);
        return;
      }
      for await (const xml of input.readers()) {
        if (flags.quiet) await runStages(xml, stage);
        else if (stage.isFilter) await runStages(xml, stage, writer({ output: (text) => output.write(text) }));
        else await output.write(printed(await runStages(xml, stage)));
      }
    },
  });
  return isAllWell ? 0 : 2;
}
