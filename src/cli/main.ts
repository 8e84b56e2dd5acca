import '../preload/index.js';
import { type Invocation, parseInvocation } from './arguments.js';
import { describeFailure, isBrokenPipe, UsageError } from './messages.js';

async function execute(invocation: Invocation): Promise<number> {
  // Each command loads only what it needs, which keeps the start quick.
  const load = {
    outline: () => import('./outline.js'),
    select: () => import('./select.js'),
    records: () => import('./records.js'),
    infer: () => import('./infer.js'),
    run: () => import('./run.js'),
    edit: () => import('./edit.js'),
    split: () => import('./split.js'),
    merge: () => import('./merge.js'),
    format: () => import('./format.js'),
    check: () => import('./check.js'),
  };
  return (await load[invocation.command]()).default(invocation);
}

async function main(): Promise<number> {
  const invocation = parseInvocation(process.argv.slice(2));
  if (typeof invocation !== 'string' && 'command' in invocation) return execute(invocation);
  const { helpFor, version } = await import('./help.js');
  const { STANDARD_OUTPUT } = await import('./output.js');
  await STANDARD_OUTPUT.write(Buffer.from(invocation === 'version' ? `${version()}\n` : helpFor(invocation.helpFor)));
  return 0;
}

function fail(error: unknown): never {
  // Whoever reads our output has all that they want.
  if (isBrokenPipe(error)) process.exit(0);
  const hint = error instanceof UsageError ? '\nTry essex --help.' : '';
  console.error(`essex: ${describeFailure(error)}${hint}`);
  process.exit(2);
}

process.stdout.on('error', fail);
process.on('uncaughtException', fail);
// Stays if a script waits for something that can never come.
process.exitCode = 2;
main().then((status) => {
  process.exitCode = status;
}, fail);
