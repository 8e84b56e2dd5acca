import { Attribute, EndElement, StartDocument, type XmlEvent } from '../model/events.js';
import { Stage } from '../model/flow.js';
import { keep, keepAttributes } from '../model/keep.js';
import type { TraceEntry } from '../model/options.js';
import { placeOfNode } from '../pattern/match/hit.js';
import { isThenable } from '../support/promises.js';
import { ActionContext, type Workspace } from './context.js';
import { Edit, Editor } from './editor.js';
import type { RuleHost } from './host.js';
import { type Candidate, Registry } from './registry.js';
import { ScopedStack } from './scoped-stack.js';
import { Subtrees } from './subtrees.js';

type Waiting = Promise<void> | undefined;

const printTrace = ({ rule, path, line, column, held }: TraceEntry): void =>
  console.error(`${line}:${column} ${path}: ${rule} (held ${held})`);

/** Fires a reader's rules. It makes a promise only where an action, or a look ahead, has to wait. */
export class Dispatcher implements Workspace {
  readonly registry: Registry;
  readonly editor = new Editor();
  readonly subtrees: Subtrees;
  readonly values: ScopedStack<unknown>;
  readonly variables: ScopedStack<Record<string, unknown>>;
  result: unknown = undefined;
  event: XmlEvent = new StartDocument();
  /** How many actions are running or being awaited. */
  running = 0;
  private currentEdit: Edit | undefined = undefined;
  private readonly trace: ((entry: TraceEntry) => void) | undefined;

  constructor(readonly host: RuleHost) {
    this.registry = new Registry(host);
    this.subtrees = new Subtrees(host);
    this.values = new ScopedStack(host);
    this.variables = new ScopedStack(host);
    const { trace } = host.options;
    this.trace = trace === true ? printTrace : trace || undefined;
  }

  get edit(): Edit {
    this.currentEdit ??= new Edit();
    return this.currentEdit;
  }

  /** End tags at this depth or above cannot be passed without `fire`. */
  get watchedDepth(): number {
    return Math.max(this.editor.watchedDepth, this.subtrees.watchedDepth);
  }

  /** Runs the actions for the event that the cursor has just passed. */
  fire(event: XmlEvent): Waiting {
    const { host, subtrees } = this;
    this.event = event;
    const candidates = this.registry.take(host.index - 1);
    if (event instanceof EndElement && subtrees.watchedDepth === host.depth + 1) {
      return subtrees.finish(host.depth + 1).then(() => candidates && this.runFrom(candidates, 0));
    }
    return candidates && this.runFrom(candidates, 0);
  }

  /** What the edits have made of that event. */
  outcome(): XmlEvent | undefined {
    const { host, currentEdit } = this;
    this.currentEdit = undefined;
    return this.editor.apply(this.event, currentEdit, host.visibleDepth, host.sink);
  }

  private runFrom(candidates: readonly Candidate[], start: number): Waiting {
    for (let first = start; first < candidates.length; ) {
      let end = first + 1;
      while (end < candidates.length && compete(candidates[first], candidates[end])) end++;
      const waiting = this.runWinner(candidates, first, end - 1);
      if (waiting) return end === candidates.length ? waiting : waiting.then(() => this.runFrom(candidates, end));
      first = end;
    }
    return undefined;
  }

  /** Runs the last of these rivals that matches. An earlier one is decided only if it comes to that. */
  private runWinner(candidates: readonly Candidate[], first: number, last: number): Waiting {
    for (let at = last; at >= first; at--) {
      const candidate = candidates[at];
      if (candidate.registration.removed) return undefined;
      const matches = candidate.scanner.decide(this.host, candidate.hit);
      if (matches === undefined) return this.awaitDecision(candidate).then(() => this.runWinner(candidates, first, at));
      if (!matches) continue;
      // The branches of a union can bring one rule here twice.
      const before = candidates[at - 1]?.rule === candidate.rule ? at - 2 : at - 1;
      return this.run(candidate, before < first ? undefined : () => this.runWinner(candidates, first, before));
    }
    return undefined;
  }

  private async awaitDecision({ scanner, hit, registration }: Candidate): Promise<void> {
    do await this.host.load();
    while (!registration.removed && scanner.decide(this.host, hit) === undefined);
  }

  private run({ hit, rule }: Candidate, runNext: (() => Waiting) | undefined): Waiting {
    const { action, label } = rule;
    this.host.checkAlive();
    this.trace?.({ rule: label, ...placeOfNode(hit.node), held: hit.held });
    const { item } = hit.node;
    if (action instanceof Stage) {
      if (item === this.event && item.type === 'startElement') this.subtrees.start(action);
      return undefined;
    }
    if (item instanceof Attribute) keepAttributes([item]);
    const match = hit.part === 'value' ? hit.value : item instanceof Attribute ? item : keep(this.event);
    const context = new ActionContext(this, hit, label, runNext);
    let isWaiting = false;
    this.running++;
    try {
      const returned = action(match, context);
      isWaiting = isThenable(returned) || context.started !== undefined;
      return isWaiting ? this.awaitAction(returned, context) : undefined;
    } finally {
      if (!isWaiting) this.end(context);
    }
  }

  private async awaitAction(returned: unknown, context: ActionContext): Promise<void> {
    try {
      await returned;
      // The list can grow meanwhile.
      for (const work of context.started ?? []) await work;
    } finally {
      this.end(context);
    }
  }

  private end(context: ActionContext): void {
    context.ended = true;
    this.running--;
  }
}

/** Rules of one set compete for a node. Values never do. */
function compete(a: Candidate, b: Candidate): boolean {
  return a.registration === b.registration && a.hit.rank === b.hit.rank && a.hit.part !== 'value';
}
