import { describeValue, invalidArgument } from '../model/errors.js';
import { Stage } from '../model/flow.js';
import { checkStages, type LastResult, pipeline } from '../stages/pipeline.js';
import { FanOut, type Setting } from './fan-out.js';

export type TeeBranch = Stage | { readonly name?: string; readonly stage: Stage; readonly enabled?: boolean };

type BranchResult<B> = B extends Stage<infer R> | { readonly stage: Stage<infer R> } ? R : never;

interface Entry extends Setting {
  readonly name: string | undefined;
}

/** A stage that feeds several. Its list and its switches hold for every run that uses it. */
export class Tee<R = unknown[]> extends Stage<R> {
  private entries: readonly Entry[] = [];
  private readonly runs = new Set<FanOut>();

  /** @internal */
  constructor(branches: readonly TeeBranch[]) {
    super(async (input, output, job) => {
      const run = new FanOut(this.entries, input, output, job);
      this.runs.add(run);
      try {
        return (await run.run()) as R;
      } finally {
        this.runs.delete(run);
      }
    });
    this.setHandlers(...branches);
  }

  /** Each argument is a branch's index, its name, or its stage. */
  enable(...branches: (number | string | Stage)[]): void {
    this.switch(branches, true);
  }

  /** A disabled branch gets only the end tags of the elements that it is in. */
  disable(...branches: (number | string | Stage)[]): void {
    this.switch(branches, false);
  }

  /** Replaces the list. A stage that stays goes on where it is; one that leaves has its document ended. */
  setHandlers(...branches: (TeeBranch | readonly TeeBranch[])[]): void {
    const unclaimed = [...this.entries];
    const entries = (branches.flat() as TeeBranch[]).map((branch): Entry => {
      const { name, stage = branch, enabled = true } = branch instanceof Stage ? { name: undefined } : (branch ?? {});
      checkStages([stage], 'tee()');
      const index = unclaimed.findIndex((old) => old.stage === stage);
      return { id: index < 0 ? {} : unclaimed.splice(index, 1)[0].id, name, stage: stage as Stage, enabled };
    });
    const twice = entries.find(
      ({ name }, i) => name !== undefined && entries.findIndex((each) => each.name === name) < i,
    );
    if (twice) throw invalidArgument(`Two branches have the name "${twice.name}"`);
    this.update(entries);
  }

  private switch(keys: readonly (number | string | Stage)[], enabled: boolean): void {
    const chosen = keys.flatMap((key) => {
      const found = this.entries.filter(
        ({ name, stage }, index) => key === index || key === stage || key === (name ?? stage),
      );
      if (found.length === 0) throw invalidArgument(`The tee has no such branch: ${describeValue(key)}`);
      return found;
    });
    this.update(this.entries.map((entry) => (chosen.includes(entry) ? { ...entry, enabled } : entry)));
  }

  private update(entries: readonly Entry[]): void {
    this.entries = entries;
    for (const run of this.runs) run.change(entries);
  }
}

/** Sends every event to each branch, and on to the next stage. Its result is the array of the branches'. */
export function tee<const B extends readonly TeeBranch[]>(
  ...branches: B
): Tee<{ -readonly [K in keyof B]: BranchResult<B[K]> }> {
  return new Tee(branches);
}

/** Feeds a side branch, while the stream goes on unchanged. Its result is that of the branch. */
export function tap<const S extends readonly Stage[]>(...stages: S): Stage<LastResult<S>> {
  checkStages(stages, 'tap()');
  const { start } = tee(pipeline(...stages));
  return new Stage(async (input, output, job) => (await start(input, output, job))[0] as LastResult<S>, true);
}
