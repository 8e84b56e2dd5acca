import type { Failure } from '../../support/promises.js';
import type { XNode } from '../../xpath/nodes.js';
import { type Edge, EvaluationContext } from '../compile/graph.js';
import { and, type Condition, TRUE } from './eventual.js';
import { RunningCount } from './running-count.js';

/** Numbers the candidates of one step from one context node, anew for each predicate. */
export class Positions {
  readonly tallies: (RunningCount | undefined)[];

  constructor(edge: Edge) {
    this.tallies = edge.predicates.map(({ positional }) => (positional ? new RunningCount() : undefined));
  }

  close(): void {
    for (const tally of this.tallies) tally?.close();
  }

  lose(failure: Failure): void {
    for (const tally of this.tallies) tally?.fail(failure);
  }
}

/** Whether a node that passed a step's test, if `given` holds, passes its predicates too. */
export function passes(
  edge: Edge,
  node: XNode,
  positions: Positions | undefined,
  outer: EvaluationContext,
  given = TRUE,
): Condition {
  const { predicates } = edge;
  let condition = given;
  for (let i = 0; i < predicates.length && condition.value !== false; i++) {
    const { decide, evaluate } = predicates[i];
    if (decide) condition = and(condition, decide(node));
    else {
      const tally = positions?.tallies[i];
      const context = new EvaluationContext(outer.scan, node, outer, tally?.addNumbered(condition), tally);
      const result = evaluate(context);
      context.result = result;
      condition = and(condition, result);
    }
  }
  return condition;
}
