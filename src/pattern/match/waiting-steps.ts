import { type Item, matches, type XNode } from '../../xpath/nodes.js';
import type { Edge } from '../compile/graph.js';
import { and, type Condition } from './eventual.js';
import type { PathEvaluation } from './path-evaluation.js';
import { Positions, passes } from './positions.js';

/** A step that waits for nodes on its axis. Its context node belongs to the path if the condition holds. */
export class WaitingStep {
  stopped = false;
  private isOffering = false;
  readonly positions: Positions | undefined;

  constructor(
    readonly run: PathEvaluation,
    readonly edge: Edge,
    public condition: Condition,
  ) {
    run.waiting++;
    this.positions = edge.positional ? new Positions(edge) : undefined;
    this.positions?.tallies.forEach((tally, i) => {
      tally?.whenAtLeast(edge.predicates[i].lastPosition, () => this.stop());
    });
  }

  get isIdle(): boolean {
    return this.stopped || this.condition.value === false || this.run.isOver;
  }

  /** Takes a node that passed the step's test. */
  offer(node: XNode): void {
    const { run, edge } = this;
    run.touch();
    // The last node that one predicate can take stops the thread, but later predicates must still count it.
    this.isOffering = true;
    run.reach(edge.to, and(this.condition, passes(edge, node, this.positions, run.context)));
    this.isOffering = false;
    if (this.stopped) this.positions?.close();
  }

  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    if (!this.isOffering) this.positions?.close();
    this.run.waiting--;
    this.run.endIfIdle();
  }
}

interface Group {
  readonly edge: Edge;
  threads: WaitingStep[];
  /** The size at which idle threads are next swept out. */
  sweepAt: number;
}

/** Threads by their step, so that a node is tested once however many wait for its like. */
export class WaitingSteps {
  readonly groups: Group[] = [];

  add(thread: WaitingStep): void {
    const group = this.groupOf(thread.edge);
    if (!group) this.groups.push({ edge: thread.edge, threads: [thread], sweepAt: 16 });
    else if (group.threads.push(thread) >= group.sweepAt) sweep(group);
  }

  /** The latest thread that the run has on this step. */
  find(run: PathEvaluation, edge: Edge): WaitingStep | undefined {
    return run.waiting === 0
      ? undefined
      : this.groupOf(edge)?.threads.findLast((each) => each.run === run && !each.stopped);
  }

  /** Appends the threads that want the item. */
  collect(item: Item, found: WaitingStep[]): void {
    const { groups } = this;
    for (let i = 0; i < groups.length; i++) {
      const group = groups[i];
      if (!matches(group.edge.test, item)) continue;
      if (group.threads.some(isIdle)) sweep(group);
      if (group.threads.length === 0) groups.splice(i--, 1);
      for (const thread of group.threads) found.push(thread);
    }
  }

  /** Stops a thread that was added after all those that still run. */
  removeLatest(thread: WaitingStep): void {
    thread.stop();
    const group = this.groupOf(thread.edge);
    while (group?.threads.at(-1)?.stopped) group.threads.pop();
    if (group?.threads.length === 0) this.groups.splice(this.groups.indexOf(group), 1);
  }

  forEach(action: (thread: WaitingStep) => void): void {
    for (const { threads } of this.groups) for (const thread of threads) if (!thread.stopped) action(thread);
  }

  private groupOf(edge: Edge): Group | undefined {
    for (const group of this.groups) if (group.edge === edge) return group;
    return undefined;
  }
}

const isIdle = (thread: WaitingStep): boolean => thread.isIdle;

function sweep(group: Group): void {
  for (const thread of group.threads) if (thread.isIdle) thread.stop();
  group.threads = group.threads.filter(({ stopped }) => !stopped);
  group.sweepAt = 16 + 2 * group.threads.length;
}
