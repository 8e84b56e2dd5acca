import { XmlError } from '../../model/errors.js';
import { EndElement, type StartDocument, StartElement, Text, type XmlEvent } from '../../model/events.js';
import { limitExceeded } from '../../model/options.js';
import { type Item, XNode } from '../../xpath/nodes.js';
import { EvaluationContext } from '../compile/graph.js';
import type { Plan } from '../compile/plan.js';
import { type Automaton, automatonFor, type State } from './automaton.js';
import { type Hit, hitOrder, placeOfNode } from './hit.js';
import { type HitList, LOST, Matcher } from './matcher.js';
import { OpenNode } from './open-node.js';
import { ScanState } from './scan-state.js';
import type { WaitingStep } from './waiting-steps.js';

/** The events that are in memory: `events[0]` is number `base` of the document. */
export interface EventWindow {
  readonly events: readonly XmlEvent[];
  readonly base: number;
}

/**
 * Runs ahead of the cursor over the events in memory, and lists the hits of its patterns in document order. It has no
 * effect that a program could see, so it may run as far as is convenient.
 */
export class Scanner implements HitList {
  /** The next event to scan. */
  index = 0;
  private readonly automaton: Automaton;
  private readonly scan = new ScanState();
  private readonly matchers: (Matcher | undefined)[];
  private readonly hasLateStarts: boolean;
  /** The open nodes, with the document at depth 0. */
  private depth = -1;
  private readonly items: (StartDocument | StartElement)[] = [];
  private readonly starts: number[] = [];
  private readonly states: State[] = [];
  /** Frames are made only for nodes that take part in something, and for their ancestors. */
  private readonly frames: OpenNode[] = [];
  private hits: Hit[] = [];
  private first = 0;
  private readonly found: WaitingStep[] = [];
  /** No further hit can come: the element that the patterns are confined to has ended, or the one value was taken. */
  finished = false;

  constructor(
    readonly plans: readonly Plan[],
    /** The depth of the node where paths with a leading `.` start. */
    readonly anchorDepth: number,
    private readonly lookahead: number,
  ) {
    this.automaton = automatonFor(plans);
    this.matchers = plans.map(() => undefined);
    this.hasLateStarts = plans.some(({ lateStart }) => lateStart);
  }

  /** To begin in mid-document: takes an open node's start event, and whether content after it is being left out. */
  resume(event: StartDocument | StartElement, index: number, next: number): void {
    this.index = index;
    this.open(event);
    this.index = next;
    if (next === index + 1 || !this.plans.some(({ needsHistory }) => needsHistory)) return;
    const frame = this.frameAt(this.depth);
    this.scan.lose(frame, LOST);
    this.plans.forEach((_, plan) => {
      this.matcher(plan).run.loseEarlierNodes(frame, LOST);
    });
  }

  add(hit: Hit): void {
    const { hits } = this;
    const { condition } = hit;
    if (condition.value === false) return;
    if (!condition.settled) {
      condition.whenSettled(() => {
        hit.held = this.index - hit.index;
      });
    }
    let at = hits.length;
    while (at > this.first && hits[at - 1].index === hit.index && hitOrder(hits[at - 1], hit) > 0) at--;
    if (at === hits.length) hits.push(hit);
    else hits.splice(at, 0, hit);
  }

  /** The first hit from event `from` on that has not been refused, scanning no further than `until` for it. */
  next(window: EventWindow, from: number, until: number): Hit | undefined {
    for (;;) {
      while (this.first < this.hits.length) {
        const hit = this.hits[this.first];
        if (hit.condition.value !== false && (hit.index >= from || this.plans[hit.plan].isSingle)) return hit;
        this.shift();
      }
      if (this.index >= until || this.finished) return undefined;
      this.scanUntil(window, until, undefined);
    }
  }

  /** Takes the first hit off the list. */
  shift(): void {
    if (++this.first === this.hits.length) {
      this.hits = [];
      this.first = 0;
    } else if (this.first > 1024 && 2 * this.first > this.hits.length) {
      this.hits = this.hits.slice(this.first);
      this.first = 0;
    }
  }

  /** Scans until the hit is decided. Returns `undefined` if that takes more input. */
  decide(window: EventWindow, hit: Hit): boolean | undefined {
    const { condition } = hit;
    const limit = hit.index + this.lookahead + 1;
    if (!condition.settled) this.scanUntil(window, Math.min(limit, window.base + window.events.length), hit);
    if (condition.failure) throw condition.failure === LOST ? this.notKept(hit) : condition.failure.error;
    if (!condition.settled && this.index >= limit) throw this.waitedTooLong(hit);
    return condition.value;
  }

  /** Stops after an event that decides `awaited`; without one, after an event that has a hit. */
  private scanUntil({ events, base }: EventWindow, until: number, awaited: Hit | undefined): void {
    const { automaton, scan, states, frames, items, starts } = this;
    const deep = scan.descendants.groups;
    for (let index = this.index; index < until; index++) {
      const event = events[index - base];
      const { depth } = this;
      const isWatched = deep.length > 0 || (frames.length > depth && depth >= 0 && frames[depth].threads !== undefined);
      if (event instanceof Text) {
        if (scan.collector !== undefined) scan.addText(event.text);
        const state = states[depth].text ?? automaton.text(states[depth]);
        if (!state.matters && !(isWatched && this.findThreads(event, depth))) continue;
        this.index = index;
        this.visit(event, state, depth, state.matters);
      } else if (event instanceof EndElement) {
        this.depth--;
        if (frames.length <= depth && depth !== this.anchorDepth) continue;
        this.index = index;
        this.close(depth);
      } else if (event instanceof StartElement && depth + 1 !== this.anchorDepth && depth > 0) {
        const state = automaton.element(states[depth], event);
        this.depth++;
        states[depth + 1] = state;
        items[depth + 1] = event;
        starts[depth + 1] = index;
        if (!state.matters && !(isWatched && this.findThreads(event, depth))) continue;
        this.index = index;
        this.visit(event, state, depth, state.matters);
      } else {
        this.index = index;
        this.scanRare(event);
      }
      if (awaited ? awaited.condition.settled : this.first < this.hits.length || this.finished) {
        this.index = index + 1;
        return;
      }
    }
    this.index = Math.max(this.index, until);
  }

  private scanRare(event: Exclude<XmlEvent, EndElement | Text>): void {
    if (event.type === 'endDocument') this.close(this.depth--);
    else if (event.type === 'startDocument' || event.type === 'startElement') this.open(event);
    else this.visit(event, this.automaton.next(this.states[this.depth], event, false), this.depth, true);
  }

  private open(event: StartDocument | StartElement): void {
    const { automaton } = this;
    const depth = ++this.depth;
    const state = automaton.next(
      this.states[depth - 1] ?? automaton.start,
      event,
      depth === this.anchorDepth && !this.finished,
    );
    this.states[depth] = state;
    this.items[depth] = event;
    this.starts[depth] = this.index;
    if (depth === 0) {
      // Absolute paths inside a pattern have to see the whole document.
      for (const [number, { globals }] of this.plans.entries()) if (globals.length > 0) this.matcher(number);
    }
    this.visit(event, state, depth - 1, true);
    if (depth === 1) this.frames[0]?.rootSeen();
  }

  private close(depth: number): void {
    if (this.frames.length > depth) this.frames.pop()?.close();
    if (depth === this.anchorDepth) this.finished = true;
  }

  private findThreads(item: Item, parentDepth: number): boolean {
    const { found, frames } = this;
    if (frames.length > parentDepth) frames[parentDepth].threads?.collect(item, found);
    this.scan.descendants.collect(item, found);
    return found.length > 0;
  }

  /** Offers a node to all that wants it. Without `search`, the threads have been found already. */
  private visit(item: Item, state: State, parentDepth: number, search: boolean): void {
    const { found, plans } = this;
    const { passed, leaving } = state;
    if (this.hasLateStarts) {
      for (const { plan } of leaving)
        if (plans[plan].lateStart) this.matcher(plan).startLate(this.frameAt(parentDepth));
    }
    if (search && parentDepth >= 0) this.findThreads(item, parentDepth);
    if (found.length === 0 && !state.matters) return;
    const node = this.depth > parentDepth ? this.frameAt(this.depth) : new XNode(item, this.frameAt(parentDepth));
    for (let i = 0; i < found.length; i++) if (!found[i].stopped) found[i].offer(node);
    while (found.length > 0) found.pop();
    for (let i = 0; i < passed.length; i++) this.matcher(passed[i].plan).pass(passed[i], node);
    for (let i = 0; i < leaving.length; i++) {
      if (!plans[leaving[i].plan].lateStart) this.matcher(leaving[i].plan).leave(leaving[i], node);
    }
    this.scan.settle(node);
  }

  private frameAt(depth: number): OpenNode {
    const { frames } = this;
    for (let at = frames.length; at <= depth; at++) {
      frames.push(new OpenNode(this.items[at], at > 0 ? frames[at - 1] : undefined, this.starts[at]));
    }
    return frames[depth];
  }

  private matcher(plan: number): Matcher {
    this.matchers[plan] ??= new Matcher(
      this.plans[plan],
      plan,
      new EvaluationContext(this.scan, this.frameAt(0), undefined),
      this,
    );
    return this.matchers[plan];
  }

  /** Stops the work for a pattern whose rule was removed. */
  retire(plan: number): void {
    const matcher = this.matchers[plan];
    if (matcher) matcher.done = true;
  }

  private waitedTooLong(hit: Hit): XmlError {
    let awaited = hit.node;
    for (let node: XNode | undefined = hit.node; node; node = node.parent) {
      if (node instanceof OpenNode && node.undecided?.settled === false) awaited = node;
    }
    const place = placeOfNode(awaited);
    const element = place.path === '/' ? 'the document' : `<${place.path.slice(place.path.lastIndexOf('/') + 1)}>`;
    const what = `The pattern "${this.plans[hit.plan].source}" looks too far ahead while it waits on ${element}`;
    return limitExceeded(what, 'lookahead', this.lookahead, place);
  }

  private notKept(hit: Hit): XmlError {
    const reason =
      `The pattern "${this.plans[hit.plan].source}" depends on content that passed before it was given; ` +
      'give it before that content is read, for example as a rule with on()';
    return new XmlError('CONTENT_NOT_KEPT', reason, placeOfNode(hit.node));
  }
}
