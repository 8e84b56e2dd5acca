import type { XmlEvent } from '../model/events.js';
import { type Batch, Branch, type Feed, type Job, type Outlet, type Stage } from '../model/flow.js';
import { onAbort } from '../support/promises.js';
import { Position } from './position.js';
import { Valve } from './valve.js';

/** One of a tee's branches, as it is set up at some moment. */
export interface Setting {
  /** The same for as long as the branch stays in the list. */
  readonly id: object;
  readonly stage: Stage;
  readonly enabled: boolean;
}

interface Limb {
  readonly id: object;
  readonly stage: Stage;
  readonly valve: Valve;
  /** Started by its first event. */
  branch: Branch<unknown> | undefined;
}

/** One run of a tee. */
export class FanOut {
  private readonly limbs = new Map<object, Limb>();
  private readonly position = new Position();
  private readonly controller = new AbortController();
  /** The settings for the current batch, each with the event that it counts from. */
  private timeline: { from: number; settings: readonly Setting[] }[];
  private feeding: { limb: Limb; size: number } | undefined = undefined;

  constructor(
    settings: readonly Setting[],
    private readonly input: Feed,
    private readonly output: Outlet | undefined,
    private readonly job: Job,
  ) {
    this.timeline = [{ from: 0, settings }];
  }

  /** A switch counts from the event where the stage that makes it stands, for all that comes after that stage. */
  change(settings: readonly Setting[]): void {
    const { feeding } = this;
    const apply = (): void => {
      const from = feeding ? Math.max(0, feeding.size - (feeding.limb.branch?.unread ?? 0)) : 0;
      this.timeline.push({ from: Math.max(from, this.timeline[this.timeline.length - 1].from), settings });
    };
    if (feeding || !this.input.defer?.(apply)) apply();
  }

  async run(): Promise<unknown[]> {
    const { input, output, controller } = this;
    const unlisten = onAbort(this.job.signal, (reason) => this.fail(reason));
    try {
      for (let batch = await input.next(); batch; batch = await input.next()) {
        await this.send(batch);
        await output?.write(batch);
        controller.signal.throwIfAborted();
        if (this.isUnwanted) break;
      }
      const results = new Map(
        await Promise.all([...this.limbs].map(async ([id, { branch }]) => [id, await branch?.end()] as const)),
      );
      return this.latest.map(({ id }) => results.get(id));
    } catch (error) {
      this.fail(error);
      const { reason } = controller.signal;
      await Promise.all([...this.limbs.values()].map(({ branch }) => branch?.abort(reason)));
      throw reason;
    } finally {
      unlisten();
    }
  }

  private get latest(): readonly Setting[] {
    return this.timeline[this.timeline.length - 1].settings;
  }

  private get isUnwanted(): boolean {
    const { latest, output } = this;
    return (output?.closed ?? latest.length > 0) && latest.every(({ id }) => this.limbs.get(id)?.branch?.closed);
  }

  private fail(error: unknown): void {
    this.controller.abort(error);
    void this.input.close();
  }

  private async send(batch: Batch): Promise<void> {
    const before = this.position.copy();
    for (let i = 0; i < batch.length; i++) this.position.pass(batch[i]);
    const writes: Promise<void>[] = [];
    const served = new Set<object>();
    // A branch may add further ones while it runs. Those that have left the list but not yet ended come last.
    for (let at = 0; at <= this.timeline.length; at++) {
      for (const { id, stage } of this.timeline[at]?.settings ?? this.limbs.values()) {
        if (served.size === served.add(id).size) continue;
        const limb = this.limbs.get(id) ?? { id, stage, valve: new Valve(), branch: undefined };
        this.limbs.set(id, limb);
        const write = this.write(limb, limb.branch?.closed ? [] : this.select(id, limb.valve, batch, before));
        writes.push(write);
        this.feeding = { limb, size: batch.length };
        await untilDoneOrWaiting(write);
      }
    }
    const { latest } = this;
    this.feeding = undefined;
    this.timeline = [{ from: 0, settings: latest }];
    await Promise.all(writes);
    for (const [id, limb] of this.limbs) if (!latest.some((each) => each.id === id)) await this.retire(id, limb);
  }

  private select(id: object, valve: Valve, batch: Batch, before: Position): Batch {
    const { timeline, position } = this;
    const isOn = (at: number): boolean => timeline[at].settings.some((each) => each.id === id && each.enabled);
    if (timeline.length === 1 && isOn(0) && valve.isInStep(before) && position.tags.length > 0) {
      valve.follow(position);
      return batch;
    }
    const selected: XmlEvent[] = [];
    const moving = before.copy();
    for (const [at, { from }] of timeline.entries()) {
      valve.select(batch.slice(from, timeline[at + 1]?.from), moving, isOn(at), selected);
    }
    return selected;
  }

  private async write(limb: Limb, events: Batch): Promise<void> {
    if (events.length === 0) return;
    const job = { ...this.job, signal: this.controller.signal };
    limb.branch ??= new Branch(limb.stage, undefined, job, (error) => this.fail(error));
    await limb.branch.write(events);
  }

  /** Ends a branch that has left the list. One that has had no root yet stays until it has. */
  private async retire(id: object, limb: Limb): Promise<void> {
    const closing = limb.branch?.closed ? [] : limb.valve.closing(this.position);
    if (closing === undefined) return;
    await this.write(limb, closing);
    await limb.branch?.end();
    this.limbs.delete(id);
  }
}

/** A branch has its turn until it is done, or waits for something outside. So order is kept, and waits overlap. */
function untilDoneOrWaiting(work: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve);
    const done = (): void => {
      clearTimeout(timer);
      resolve();
    };
    work.then(done, done);
  });
}
