import { describeValue, invalidArgument } from '../model/errors.js';
import { type Feed, isClosedError, type Job, Stage } from '../model/flow.js';
import { mergeOptions, resolveLimits, type StageOptions } from '../model/options.js';
import { Outbox } from '../output/outbox.js';
import { Cursor } from '../reader/cursor.js';
import { DocumentFeed } from '../reader/documents.js';
import { FilterReader, isEndOf, Reader } from '../reader/reader.js';
import { Session } from '../reader/session.js';
import { compileRules } from '../rules/rule-set.js';
import type { FilterContext, Pairs, RuleSet, TypedRuleSet } from '../rules/types.js';
import { ignore, onAbort } from '../support/promises.js';
import { isUnboundName } from '../xpath/pattern-text.js';
import { Forwarding } from './forwarding.js';

/** A routine that returns nothing, or never, has `xml.result` for its result. */
// biome-ignore lint/suspicious/noConfusingVoidType: this is what an async function without a return gives
export type ResultOf<R> = [R] extends [void] ? unknown : R;

export function checkFunction(value: unknown, user: string): void {
  if (typeof value !== 'function') throw invalidArgument(`${user} takes a function, not ${describeValue(value)}`);
}

/** A stage whose routine pulls what it wants. The whole document goes on to a later stage, unchanged. */
export function handler<R>(main: (xml: Reader) => R | PromiseLike<R>, options?: StageOptions): Stage<ResultOf<R>> {
  checkFunction(main, 'handler()');
  resolveLimits(options?.limits);
  return new Stage(async (input, output, job) => {
    const forwarding = output && new Forwarding(input, output);
    const result = await eachDocument(forwarding ?? input, job, options, (session) =>
      runMain(session, main, new Reader(session, session.document, true)),
    );
    await forwarding?.finish();
    return result as ResultOf<R>;
  });
}

/** A stage whose routine pulls and puts. What it skips passes on; what it gets is its own to put or leave out. */
export function filter<R>(main: (xml: FilterReader) => R | PromiseLike<R>, options?: StageOptions): Stage<ResultOf<R>> {
  checkFunction(main, 'filter()');
  return filtering(options, (session) =>
    runMain(session, main, new FilterReader(session, session.document, true)),
  ) as Stage<ResultOf<R>>;
}

/** A stage that gives `process` each document, with an output that passing events go to. */
export function filtering<R>(
  options: StageOptions | undefined,
  process: (session: Session, job: Job) => Promise<R>,
): Stage<R> {
  resolveLimits(options?.limits);
  return new Stage(
    (input, output, job) =>
      eachDocument(input, job, options, async (session) => {
        const { cursor } = session;
        const outbox = new Outbox(output, cursor.options.namespaces, (error) => cursor.fail(error));
        outbox.input = input;
        outbox.surroundings = job.surroundings;
        cursor.outbox = outbox;
        cursor.sink = outbox;
        const result = await process(session, job);
        // Output that nobody receives may stop anywhere.
        if (!outbox.isUnwanted && outbox.hasReceiver) outbox.finish();
        await outbox.flush();
        if (outbox.isUnwanted) await cursor.close();
        return result;
      }),
    true,
  ) as Stage<R>;
}

/** Finds a bad pattern when its stage is made. The run's reader may still bring a variable or function. */
export function checkEarly(compile: () => unknown): void {
  try {
    compile();
  } catch (error) {
    if (!isUnboundName(error)) throw error;
  }
}

/** A filter made of rules alone. Its result is the value that they pushed first. */
export function rules(ruleSet: Pairs<FilterContext>, options?: StageOptions): Stage;
export function rules<K1 extends string, K2 extends string, K3 extends string, K4 extends string>(
  ruleSet: TypedRuleSet<FilterContext, K1, K2, K3, K4>,
  options?: StageOptions,
): Stage;
export function rules(ruleSet: RuleSet<FilterContext>, options?: StageOptions): Stage;
export function rules(ruleSet: unknown, options?: StageOptions): Stage {
  checkEarly(() => compileRules(ruleSet, options ?? {}, false));
  return filter((xml) => void xml.on(ruleSet as RuleSet<FilterContext>), options);
}

/** The result is that of the last document. */
async function eachDocument(
  input: Feed,
  job: Job,
  own: StageOptions | undefined,
  process: (session: Session) => Promise<unknown>,
): Promise<unknown> {
  const options = mergeOptions(job.options, own);
  let result: unknown;
  for (let document = await DocumentFeed.next(input, true); document; document = await DocumentFeed.next(input, true)) {
    const cursor = new Cursor(document, options, job.signal);
    try {
      result = await process(new Session(cursor));
    } catch (error) {
      cursor.fail(error);
      await cursor.release();
      throw error;
    }
    if (cursor.closed) break;
  }
  return result;
}

async function runMain<X extends Reader | FilterReader>(
  session: Session,
  main: (xml: X) => unknown,
  xml: X,
): Promise<unknown> {
  const { cursor } = session;
  const isNormalEnd = (error: unknown): boolean => cursor.closed && isClosedError(error);
  let result: unknown;
  try {
    result = await unlessAborted(session, main(xml));
  } catch (error) {
    if (!isEndOf(session, error) && !isNormalEnd(error)) throw error;
  }
  try {
    await session.gate.run(session.drain(), ignore);
  } catch (error) {
    if (!isNormalEnd(error)) throw error;
    session.payOwedEndTag();
  }
  return result === undefined ? xml.result : result;
}

/** A routine that waits for a read hears of an abort there, and can clean up. One that waits elsewhere is left. */
function unlessAborted({ cursor, gate }: Session, work: unknown): unknown {
  if (!cursor.signal) return work;
  return new Promise((resolve, reject) => {
    const unlisten = onAbort(cursor.signal, (reason) => gate.isBusy || reject(reason));
    Promise.resolve(work).then(resolve, reject).finally(unlisten);
  });
}
