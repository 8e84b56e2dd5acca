import { XmlError } from '../../model/errors.js';
import type { Scalar } from '../../model/options.js';
import { detach } from '../../support/strings.js';
import type { XNode } from '../../xpath/nodes.js';
import { EvaluationContext, type Evaluator, type NodeSink } from '../compile/graph.js';
import type { Plan } from '../compile/plan.js';
import type { Arc } from './automaton.js';
import { type Condition, Eventual, TRUE } from './eventual.js';
import { Hit } from './hit.js';
import { OpenNode } from './open-node.js';
import { PathEvaluation } from './path-evaluation.js';
import { passes } from './positions.js';

/** Where a matcher's hits go. */
export interface HitList {
  /** The index of the event being scanned. */
  readonly index: number;
  add(hit: Hit): void;
}

/** Stands for any content that was not kept, until a hit that depends on it gets its own error. */
export const LOST = { error: new XmlError('CONTENT_NOT_KEPT', 'Content was not kept') };

/** Takes one pattern on from where names alone decide, and turns the nodes that it selects into hits. */
export class Matcher implements NodeSink {
  done = false;
  readonly run: PathEvaluation;

  constructor(
    private readonly plan: Plan,
    private readonly number: number,
    private readonly document: EvaluationContext,
    private readonly hits: HitList,
  ) {
    this.run = new PathEvaluation(plan.graph, document, this);
    // The automaton feeds the run for as long as the document lasts.
    this.run.waiting++;
    (document.node as OpenNode).whenClosed(() => {
      this.run.waiting--;
      this.run.endIfIdle();
    });
    for (const start of plan.globals) start(document);
  }

  /** The current node has passed a step's test. */
  pass(arc: Arc, node: XNode): void {
    const { edge } = arc;
    const positions = edge.positional ? (node.parent as OpenNode).positionsFor(arc) : undefined;
    const condition = passes(edge, node, positions, this.document);
    if (!condition.settled && node instanceof OpenNode) node.undecided = condition;
    this.run.touch();
    this.run.reach(edge.to, condition);
  }

  /** A step starts from the current node. */
  leave({ edge }: Arc, node: XNode): void {
    this.run.touch();
    this.run.follow(edge, node, TRUE);
  }

  /** A child has come that makes its parent a context for the value. */
  startLate(parent: OpenNode): void {
    if (parent.evaluating?.has(this.number) || (parent.lost && parent.depth > 0)) return;
    parent.evaluating ??= new Set();
    parent.evaluating.add(this.number);
    const context = new EvaluationContext(this.document.scan, parent, undefined);
    const isContext = (this.plan.lateStart as Evaluator<boolean>)(context);
    context.result = isContext;
    this.evaluate(parent, isContext);
  }

  add(node: XNode, condition: Condition, slot: number): void {
    const { plan, hits, number } = this;
    const part = plan.parts.get(slot) ?? 'node';
    if (plan.value) this.evaluate(node, condition);
    else if (part !== 'end') hits.add(new Hit(hits.index, number, part, node, condition));
    else if (node instanceof OpenNode)
      node.whenClosed(() => hits.add(new Hit(hits.index, number, part, node, condition)));
  }

  /** A value is a hit at the event that makes it known, so nothing has to wait for it. */
  private evaluate(node: XNode, isContext: Condition): void {
    const { plan, hits, number } = this;
    const context = new EvaluationContext(this.document.scan, node, undefined);
    const cell = (plan.value as Evaluator)(context);
    context.result = cell;
    const report = (outcome: Eventual<Scalar>): void => {
      const { value, failure } = outcome;
      // A context that began before the pattern was given is no match, just as its start tag would be none.
      if (failure === LOST && !plan.isSingle) return;
      const condition = failure ? new Eventual<boolean>().fail(failure) : TRUE;
      hits.add(
        new Hit(hits.index, number, 'value', node, condition, typeof value === 'string' ? detach(value) : value),
      );
    };
    isContext.whenSettled(() => {
      if (isContext.value) cell.whenSettled(() => report(cell));
      else context.result = isContext;
      if (isContext.failure) report(isContext);
    });
  }

  // Matches that passed before the pattern was given are of no interest.
  lose(): void {}

  end(): void {}
}
