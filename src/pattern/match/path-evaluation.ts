import type { Failure } from '../../support/promises.js';
import { matches, type XNode } from '../../xpath/nodes.js';
import type { Edge, EvaluationContext, Graph, NodeSink } from '../compile/graph.js';
import { and, type Condition, Eventual, or, TRUE } from './eventual.js';
import { OpenNode } from './open-node.js';
import { Positions, passes } from './positions.js';
import { WaitingStep } from './waiting-steps.js';

/**
 * One evaluation of a path as the events go by. For each event, threads first say which slots its node reaches and
 * on what condition; `settle` then follows the edges that leave those slots. A node that reaches a slot by several
 * roads is there once, on either condition.
 */
export class PathEvaluation {
  /** How many of its threads have not stopped. */
  waiting = 0;
  private ended = false;
  private touched = false;
  private readonly reached: (Condition | undefined)[];
  private attributeThreads: WaitingStep[] | undefined = undefined;
  private filters: Map<Edge, Positions> | undefined = undefined;

  constructor(
    private readonly graph: Graph,
    readonly context: EvaluationContext,
    private readonly sink: NodeSink,
  ) {
    this.reached = new Array(graph.length).fill(undefined);
  }

  /** Starts from the context node. */
  start(): void {
    this.reached[0] = TRUE;
    this.settle(this.context.node);
  }

  get isOver(): boolean {
    return this.sink.done || this.context.abandoned;
  }

  /** Asks to be settled for the current event. */
  touch(): void {
    if (this.touched) return;
    this.touched = true;
    this.context.scan.touched.push(this);
  }

  reach(slot: number, condition: Condition): void {
    if (condition.value === false) return;
    const other = this.reached[slot];
    this.reached[slot] = other ? or(other, condition) : condition;
  }

  settle(node: XNode): void {
    this.touched = true;
    this.advance(node);
    const threads = this.attributeThreads;
    if (threads) {
      this.attributeThreads = undefined;
      for (const attribute of node.attributes) {
        for (const thread of threads)
          if (!thread.stopped && matches(thread.edge.test, attribute.item)) thread.offer(attribute);
        this.advance(attribute);
      }
      for (const thread of threads) thread.stop();
    }
    this.touched = false;
    this.endIfIdle();
  }

  private advance(node: XNode): void {
    const { graph, reached } = this;
    for (let slot = 0; slot < graph.length; slot++) {
      const condition = reached[slot];
      if (condition === undefined) continue;
      reached[slot] = undefined;
      const edges = graph[slot];
      if (edges.length === 0) this.sink.add(node, condition, slot);
      for (let i = 0; i < edges.length; i++) this.follow(edges[i], node, condition);
    }
  }

  /** Takes a step from a node that is the current event, or one of its attributes. */
  follow(edge: Edge, node: XNode, condition: Condition): void {
    switch (edge.axis) {
      case 'child':
        if (node instanceof OpenNode) node.watch(new WaitingStep(this, edge, condition));
        break;
      case 'attribute':
        if (node.attributes.length === 0) break;
        this.attributeThreads ??= [];
        this.attributeThreads.push(new WaitingStep(this, edge, condition));
        break;
      case 'self':
        this.trySelf(edge, node, condition);
        break;
      case 'filter':
        this.reach(edge.to, passes(edge, node, this.positionsOf(edge), this.context, condition));
        break;
      case 'following-sibling':
        if (node.item.type !== 'attribute' && node.parent) this.awaitSiblings(edge, node.parent as OpenNode, condition);
        break;
      default:
        this.awaitDescendants(edge, node, condition);
    }
  }

  private trySelf(edge: Edge, node: XNode, condition: Condition): void {
    if (!matches(edge.test, node.item)) return;
    const positions = edge.positional ? new Positions(edge) : undefined;
    this.reach(edge.to, and(condition, passes(edge, node, positions, this.context)));
    positions?.close();
  }

  private positionsOf(edge: Edge): Positions {
    this.filters ??= new Map();
    if (!this.filters.has(edge)) this.filters.set(edge, new Positions(edge));
    return this.filters.get(edge) as Positions;
  }

  // Where positions do not matter, one thread serves all contexts. That keeps the time linear.
  private awaitSiblings(edge: Edge, parent: OpenNode, condition: Condition): void {
    const shared = edge.positional ? undefined : parent.threads?.find(this, edge);
    if (shared) shared.condition = or(shared.condition, condition);
    else parent.watch(new WaitingStep(this, edge, condition));
  }

  private awaitDescendants(edge: Edge, node: XNode, condition: Condition): void {
    const withSelf = edge.axis === 'descendant-or-self';
    if (withSelf && !(edge.positional && node instanceof OpenNode)) this.trySelf(edge, node, condition);
    if (!(node instanceof OpenNode)) return;
    const { descendants } = this.context.scan;
    const shared = edge.positional ? undefined : descendants.find(this, edge);
    if (shared && shared.condition.value !== false) {
      const outer = shared.condition;
      if (outer.value) return;
      shared.condition = or(outer, condition);
      node.whenClosed(() => {
        shared.condition = outer;
      });
      return;
    }
    const thread = new WaitingStep(this, edge, condition);
    descendants.add(thread);
    node.whenClosed(() => descendants.removeLatest(thread));
    if (withSelf && edge.positional && matches(edge.test, node.item)) thread.offer(node);
  }

  /** Content that a thread would have seen was not kept. */
  lose(thread: WaitingStep, failure: Failure): void {
    thread.positions?.lose(failure);
    this.sink.lose(and(thread.condition, new Eventual<boolean>().fail(failure)));
  }

  /** Whatever counts or follows earlier nodes cannot be answered any more in this element. */
  loseEarlierNodes(frame: OpenNode, failure: Failure): void {
    for (const edge of this.graph.flat()) {
      if (edge.axis === 'filter' && frame.depth > 0) this.positionsOf(edge).lose(failure);
      if (edge.axis === 'following-sibling' && frame.depth > 0) {
        const thread = new WaitingStep(
          this,
          { ...edge, positional: false, predicates: [] },
          new Eventual<boolean>().fail(failure),
        );
        frame.watch(thread);
      }
    }
  }

  endIfIdle(): void {
    if (this.waiting > 0 || this.touched || this.ended) return;
    this.ended = true;
    if (this.filters) for (const positions of this.filters.values()) positions.close();
    this.sink.end();
  }
}
