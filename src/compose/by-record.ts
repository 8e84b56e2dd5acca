import { invalidArgument } from '../model/errors.js';
import type { StartElement, XmlEvent } from '../model/events.js';
import { type Batch, batchFeed, type Feed, type Job, type Stage } from '../model/flow.js';
import { positive, type StageOptions } from '../model/options.js';
import { Balancer } from '../output/balancer.js';
import { checkSelectsElements, compilePattern, type Plan } from '../pattern/compile/plan.js';
import type { Operation } from '../reader/gate.js';
import { END, type Session } from '../reader/session.js';
import { pipeline, splitOptions } from '../stages/pipeline.js';
import { checkEarly, filtering } from '../stages/routines.js';
import { ignore, onAbort } from '../support/promises.js';
import { RecordQueue } from './record-queue.js';

export interface ByRecordOptions extends StageOptions {
  /** How many records may be worked on at once; above 1, each is held in memory. Default 1. */
  readonly concurrency?: number | undefined;
}

/**
 * Runs each match through the stages as a document of its own, and puts the output in its place. That may be any
 * content, or none. The options come first or last.
 */
export function byRecord(pattern: string, ...stagesAndOptions: (Stage | ByRecordOptions)[]): Stage<undefined> {
  const [stages, options] = splitOptions<ByRecordOptions>(stagesAndOptions, ['concurrency'], 'byRecord()');
  const concurrency = positive(options.concurrency ?? 1, 'concurrency');
  if (!Number.isInteger(concurrency)) throw invalidArgument('concurrency must be a whole number');
  const compile = (all: StageOptions): Plan => {
    const plan = compilePattern(pattern, all, { confined: false });
    checkSelectsElements(plan, 'byRecord()');
    return plan;
  };
  checkEarly(() => compile(options));
  const stage = pipeline(...stages);
  return filtering(options, (session, job) =>
    processRecords(session, compile(session.cursor.options), stage, concurrency, job),
  );
}

async function processRecords(
  session: Session,
  plan: Plan,
  stage: Stage,
  concurrency: number,
  outer: Job,
): Promise<undefined> {
  const { cursor, gate } = session;
  const controller = new AbortController();
  const fail = (error: unknown): void => {
    controller.abort(error);
    cursor.fail(error);
  };
  const job: Job = { ...outer, options: cursor.options, signal: controller.signal };
  const queue = new RecordQueue(cursor.outbox as NonNullable<typeof cursor.outbox>, fail);
  cursor.sink = queue;
  cursor.beforeLoad = queue.relieve.bind(queue);
  const unlisten = onAbort(outer.signal, fail);
  try {
    for (;;) {
      const original = await gate.run(
        session.next(session.document, plan, 'open'),
        (tag) => tag as StartElement | typeof END,
      );
      if (original === END) break;
      const record = new RecordFeed(session, original);
      const input = concurrency > 1 ? await inMemory(record) : record;
      await queue.shrinkTo(concurrency - 1);
      const surroundings = record.tag.attributes.filter(({ name }) => original.attr(name) === undefined);
      const working = queue.start({ original, alone: record.tag, surroundings }, (output) =>
        stage.start(input, output, { ...job, surroundings }),
      );
      if (concurrency === 1) await working;
      while (await record.next());
    }
    await queue.shrinkTo(0);
  } catch (error) {
    // The records that were whole before a fault in the input are still finished.
    if (!controller.signal.aborted) await queue.shrinkTo(0).then(() => cursor.outbox?.flush(), ignore);
    if (cursor.closed) return undefined;
    fail(error);
    throw controller.signal.reason;
  } finally {
    unlisten();
  }
  return undefined;
}

async function inMemory(feed: Feed): Promise<Feed> {
  const events: XmlEvent[] = [];
  for (let batch = await feed.next(); batch; batch = await feed.next()) for (const event of batch) events.push(event);
  return batchFeed(events);
}

/** The element whose start tag was just taken, as a document. */
class RecordFeed implements Feed {
  readonly tag: StartElement;
  private readonly balancer = new Balancer();
  private readonly depth: number;
  private isDone = false;

  constructor(
    private readonly session: Session,
    tag: StartElement,
  ) {
    this.depth = session.cursor.depth;
    this.balancer.add(tag);
    [this.tag] = this.balancer.open;
  }

  async next(): Promise<Batch | undefined> {
    return this.isDone ? undefined : this.session.gate.run(this.readBatch(), (batch) => batch);
  }

  async close(): Promise<void> {}

  private *readBatch(): Operation<Batch> {
    const { balancer, depth } = this;
    const { cursor } = this.session;
    const { sink } = cursor;
    if (cursor.index === cursor.end && balancer.isEmpty) yield cursor.load();
    cursor.sink = balancer;
    cursor.advance(cursor.end, depth);
    this.isDone = cursor.isAtEndOf(depth);
    if (this.isDone) {
      cursor.step(false);
      balancer.finish();
    }
    cursor.sink = sink;
    return balancer.take();
  }
}
