import { Branch, runJob, Stage } from '../model/flow.js';
import { Balancer } from '../output/balancer.js';
import type { RuleHost } from './host.js';

interface Subtree {
  readonly branch: Branch<unknown>;
  readonly balancer: Balancer;
  readonly depth: number;
  /** The first event that it has not been given. */
  from: number;
}

/** Feeds matched elements to the stages that are their rules' actions, each as a document, as the cursor passes. */
export class Subtrees {
  private readonly open: Subtree[] = [];

  constructor(private readonly host: RuleHost) {}

  /** The depth of the innermost end tag that `finish` has to see. */
  get watchedDepth(): number {
    return this.open.at(-1)?.depth ?? 0;
  }

  /** For the element whose start tag was just passed. */
  start(stage: Stage): void {
    const { host } = this;
    const ownJob = new Stage((input) => runJob(host, (job) => stage.start(input, undefined, job)));
    const branch = new Branch(ownJob, undefined, { options: host.options, pending: [] }, (error) => host.fail(error));
    this.open.push({ branch, balancer: new Balancer(), depth: host.depth, from: host.index - 1 });
  }

  async flush(): Promise<void> {
    for (const subtree of this.open) await this.send(subtree, false);
  }

  /** For the end tag that was just passed. */
  async finish(depth: number): Promise<void> {
    const first = this.open.findIndex((subtree) => subtree.depth === depth);
    for (const subtree of this.open.slice(first)) {
      await this.send(subtree, true);
      await subtree.branch.end();
    }
    this.open.length = first;
  }

  async abort(error: unknown): Promise<void> {
    await Promise.all(this.open.splice(0).map(({ branch }) => branch.abort(error)));
  }

  private async send(subtree: Subtree, isLast: boolean): Promise<void> {
    const { events, base, index } = this.host;
    const { balancer, branch } = subtree;
    for (; subtree.from < index; subtree.from++) balancer.add(events[subtree.from - base]);
    if (isLast) balancer.finish();
    if (balancer.events.length > 0) await branch.write(balancer.take());
  }
}
