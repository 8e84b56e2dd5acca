import type { StartDocument, StartElement } from '../../model/events.js';
import type { Failure } from '../../support/promises.js';
import { XNode } from '../../xpath/nodes.js';
import type { Edge } from '../compile/graph.js';
import type { Arc } from './automaton.js';
import type { Condition } from './eventual.js';
import { Positions } from './positions.js';
import { type WaitingStep, WaitingSteps } from './waiting-steps.js';

/** An open element or the document, with the work that lasts until its end. */
export class OpenNode extends XNode {
  declare readonly item: StartElement | StartDocument;
  declare readonly parent: OpenNode | undefined;
  /** The threads that wait for its children. */
  threads: WaitingSteps | undefined = undefined;
  /** Set if some of its content passed before the pattern was given, and was not kept. */
  lost: Failure | undefined = undefined;
  /** A predicate of the pattern itself that this element kept waiting. */
  undecided: Condition | undefined = undefined;
  /** The patterns whose value is being worked out with this as the context. */
  evaluating: Set<number> | undefined = undefined;
  private positions: Map<Arc, Positions> | undefined = undefined;
  private atEnd: (() => void)[] | undefined = undefined;

  constructor(
    item: StartElement | StartDocument,
    parent: OpenNode | undefined,
    /** The index of its start event. */
    readonly start: number,
  ) {
    super(item, parent);
  }

  watch(thread: WaitingStep): void {
    this.threads ??= new WaitingSteps();
    this.threads.add(thread);
  }

  whenClosed(action: () => void): void {
    if (this.atEnd) this.atEnd.push(action);
    else this.atEnd = [action];
  }

  /** Numbers its children for a step that needs no thread. Two rules with one pattern share edges, but not arcs. */
  positionsFor(arc: Arc): Positions {
    const { edge } = arc;
    this.positions ??= new Map();
    let positions = this.positions.get(arc);
    if (!positions) {
      positions = new Positions(edge);
      this.positions.set(arc, positions);
      if (this.lost && this.canHaveMore(edge)) positions.lose(this.lost);
    }
    return positions;
  }

  /** Whether nodes for the step can stand beside the one being read. The root has no element beside it. */
  canHaveMore(edge: Edge): boolean {
    return this.depth > 0 || edge.test.type !== 'element';
  }

  /** Settles what waited for a further child element of the document. */
  rootSeen(): void {
    this.threads?.forEach((thread) => {
      if (!this.canHaveMore(thread.edge)) thread.stop();
    });
    for (const [{ edge }, positions] of this.positions ?? []) if (!this.canHaveMore(edge)) positions.close();
  }

  close(): void {
    this.threads?.forEach(stop);
    this.threads = undefined;
    if (this.positions) for (const positions of this.positions.values()) positions.close();
    const { atEnd } = this;
    this.atEnd = undefined;
    if (atEnd) for (let i = atEnd.length - 1; i >= 0; i--) atEnd[i]();
  }
}

const stop = (thread: WaitingStep): void => thread.stop();
