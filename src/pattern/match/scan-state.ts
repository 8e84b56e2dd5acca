import type { Failure } from '../../support/promises.js';
import type { XNode } from '../../xpath/nodes.js';
import type { EvaluationContext } from '../compile/graph.js';
import { Eventual, known } from './eventual.js';
import { OpenNode } from './open-node.js';
import type { PathEvaluation } from './path-evaluation.js';
import { type WaitingStep, WaitingSteps } from './waiting-steps.js';

/** Gathers an open element's text, and hands it to the one around it at the end. */
interface Collector {
  readonly frame: OpenNode;
  readonly outer: Collector | undefined;
  readonly result: Eventual<string>;
  readonly users: EvaluationContext[];
  text: string;
}

const isAbandoned = (context: EvaluationContext): boolean => context.abandoned;

/** What the evaluations of one scan share. */
export class ScanState {
  /** The threads that wait for descendants of the open elements. */
  readonly descendants = new WaitingSteps();
  /** The runs that the current event has reached. */
  readonly touched: PathEvaluation[] = [];
  /** The results of absolute paths, which start with the document whatever their context. */
  readonly globals = new Map<object, unknown>();
  collector: Collector | undefined = undefined;

  /** The string value of the current node. */
  textOf(node: XNode, user: EvaluationContext): Eventual<string> {
    if (!(node instanceof OpenNode)) return known(node.text);
    if (this.collector?.frame === node) this.collector.users.push(user);
    else {
      const collector = { frame: node, outer: this.collector, result: new Eventual<string>(), users: [user], text: '' };
      this.collector = collector;
      node.whenClosed(() => {
        if (this.collector === collector) this.dropCollector(collector);
        collector.result.resolve(collector.text);
      });
    }
    return this.collector.result;
  }

  addText(text: string): void {
    while (this.collector?.users.every(isAbandoned)) this.dropCollector(this.collector);
    if (this.collector) this.collector.text += text;
  }

  private dropCollector({ outer, text }: Collector): void {
    this.collector = outer;
    if (outer) outer.text += text;
  }

  /** Some children of the innermost open element were passed before the scan began, and not kept. */
  lose(frame: OpenNode, failure: Failure): void {
    frame.lost = failure;
    const lose = (thread: WaitingStep): void => {
      if (frame.canHaveMore(thread.edge)) thread.run.lose(thread, failure);
    };
    frame.threads?.forEach(lose);
    this.descendants.forEach(lose);
    if (frame.depth > 0) for (let each = this.collector; each; each = each.outer) each.result.fail(failure);
  }

  settle(node: XNode): void {
    const { touched } = this;
    for (let i = 0; i < touched.length; i++) touched[i].settle(node);
    // Setting the length would give the array's room away each time.
    while (touched.length > 0) touched.pop();
  }
}
