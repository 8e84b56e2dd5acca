import type { Scalar } from '../../model/options.js';
import type { NodeTest } from '../../xpath/ast.js';
import type { XNode } from '../../xpath/nodes.js';
import type { Condition, Eventual } from '../match/eventual.js';
import type { RunningCount } from '../match/running-count.js';
import type { ScanState } from '../match/scan-state.js';

/** Where one expression is being evaluated on the stream. */
export class EvaluationContext {
  /** Set once the evaluation has begun. When it settles, the work that is still under way for it can stop. */
  result: Eventual<unknown> | undefined = undefined;

  constructor(
    readonly scan: ScanState,
    readonly node: XNode,
    readonly outer: EvaluationContext | undefined,
    readonly position: Eventual<number> | undefined = undefined,
    readonly size: RunningCount | undefined = undefined,
  ) {}

  get abandoned(): boolean {
    return this.result?.settled === true || this.outer?.abandoned === true;
  }
}

/** Starts an evaluation while the context node is the current event. */
export type Evaluator<T = Scalar> = (context: EvaluationContext) => Eventual<T>;

export interface Predicate {
  /** For one that the node's tag and ancestors decide, which needs no context. */
  readonly decide: ((node: XNode) => Condition) | undefined;
  readonly evaluate: Evaluator<boolean>;
  readonly positional: boolean;
  /** No candidate after this position can pass the step. */
  readonly lastPosition: number;
}

/** The axes that run forward through the stream. `filter` numbers all that reaches it, as in `(//a)[2]`. */
export type StreamAxis =
  'child' | 'descendant' | 'descendant-or-self' | 'self' | 'attribute' | 'following-sibling' | 'filter';

/** A step: it leads from the nodes in one slot to nodes in a later one. */
export interface Edge {
  readonly to: number;
  readonly axis: StreamAxis;
  readonly test: NodeTest;
  readonly predicates: readonly Predicate[];
  readonly positional: boolean;
}

/** A path or union as edges, by the slot that they leave. A slot that none leaves holds results. */
export type Graph = readonly (readonly Edge[])[];

/** Takes the nodes of a path, once each and in document order, each while it is the current event. */
export interface NodeSink {
  /** The node belongs to the result if the condition holds. */
  add(node: XNode, condition: Condition, slot: number): void;
  /** Content that was not kept may have held nodes of the result. */
  lose(condition: Condition): void;
  end(): void;
  /** No further node can matter. */
  readonly done: boolean;
}
