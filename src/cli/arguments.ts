import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { ReadOptions } from '../model/options.js';
import { LIMIT_FLAGS, UsageError } from './messages.js';
import { warnOnce } from './warnings.js';

const flag = { type: 'boolean' } as const;
const value = { type: 'string' } as const;
const list = { type: 'string', multiple: true } as const;

const FOR_ALL = {
  help: { ...flag, short: 'h' },
  version: { ...flag, short: 'V' },
  output: { ...value, short: 'o' },
  gzip: flag,
  ns: list,
  var: list,
  entity: list,
  encoding: value,
  strict: flag,
  recover: flag,
  documents: flag,
  fragment: flag,
  dtd: value,
  entry: value,
  'max-depth': value,
  'max-token-length': value,
  'max-attributes': value,
  'max-entity-expansion': value,
  'max-lookahead': value,
} as const;

const OPTIONS = {
  ...FOR_ALL,
  text: flag,
  json: flag,
  count: flag,
  limit: value,
  csv: flag,
  tsv: flag,
  'no-formula-guard': flag,
  quiet: { ...flag, short: 'q' },
  'in-place': { ...flag, short: 'i' },
  record: value,
  indent: value,
  jobs: { ...value, short: 'j' },
  part: value,
  'skip-bad': flag,
} as const;

/** The flags that each command has beyond those for all. */
const COMMANDS = {
  outline: ['json', 'limit'],
  select: ['text', 'json', 'count', 'limit', 'jobs', 'part', 'skip-bad'],
  records: ['json', 'csv', 'tsv', 'no-formula-guard', 'limit', 'jobs', 'part', 'skip-bad'],
  infer: ['record', 'skip-bad'],
  run: ['quiet', 'in-place', 'record', 'jobs', 'part'],
  format: ['indent', 'in-place'],
  check: ['quiet'],
};

const EXCLUSIVE = [
  ['strict', 'recover'],
  ['output', 'in-place'],
  ['quiet', 'in-place'],
  ['part', 'in-place'],
  ['part', 'documents'],
  ['fragment', 'documents'],
  ['skip-bad', 'documents'],
  ['csv', 'json'],
  ['tsv', 'json'],
  ['csv', 'tsv'],
];

export type Flags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

export interface Invocation {
  readonly command: keyof typeof COMMANDS;
  /** What follows the command, without the flags. */
  readonly operands: readonly string[];
  readonly flags: Flags;
  readonly options: ReadOptions;
  readonly limit: number;
  readonly jobs: number;
}

export function parseInvocation(args: string[]): Invocation | 'help' | 'version' {
  const { values: flags, positionals } = parseOrExplain(args);
  const [name, ...operands] = positionals;
  if (flags.version) return 'version';
  if (flags.help || name === 'help') return 'help';
  if (!Object.hasOwn(COMMANDS, name ?? '')) {
    throw new UsageError(
      `${name ? `"${name}" is no command` : 'A command is missing'}; the commands are ${Object.keys(COMMANDS).join(', ')}`,
    );
  }
  const command = name as keyof typeof COMMANDS;
  const foreign = Object.keys(flags).find((given) => !(given in FOR_ALL) && !COMMANDS[command].includes(given));
  if (foreign) throw new UsageError(`${command} has no --${foreign}`);
  const clash = EXCLUSIVE.find((pair) => pair.every((each) => each in flags));
  if (clash) throw new UsageError(`--${clash[0]} and --${clash[1]} exclude each other`);
  const limits = Object.entries(LIMIT_FLAGS).map(([limit, each]) => [limit, count(flags[each], each, 1)]);
  const options = {
    namespaces: pairs(flags.ns, 'ns'),
    variables: pairs(flags.var, 'var'),
    entities: pairs(flags.entity, 'entity'),
    encoding: flags.encoding,
    strict: flags.strict,
    fragment: flags.fragment,
    dtd: flags.dtd === undefined ? undefined : readFileSync(flags.dtd),
    limits: Object.fromEntries(limits),
    onWarning: warnOnce,
  };
  const limit = count(flags.limit, 'limit', 0) ?? Number.POSITIVE_INFINITY;
  return { command, operands, flags, options, limit, jobs: count(flags.jobs, 'jobs', 1) ?? 1 };
}

function parseOrExplain(args: string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.split(/\.\s/)[0]);
  }
}

function count(text: string | undefined, name: string, least: number): number | undefined {
  if (text === undefined) return undefined;
  const number = text.trim() === '' ? Number.NaN : Number(text);
  const isUnlimited = number === Number.POSITIVE_INFINITY && name !== 'jobs';
  if (number >= least && (Number.isInteger(number) || isUnlimited)) return number;
  throw new UsageError(`--${name} takes a whole number from ${least} up, not "${text}"`);
}

function pairs(given: string[] | undefined, name: string): Record<string, string> | undefined {
  const entries = given?.map((pair) => {
    const at = pair.indexOf('=');
    if (at < 0) throw new UsageError(`--${name} takes name=value, not "${pair}"`);
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
  return entries && Object.fromEntries(entries);
}
