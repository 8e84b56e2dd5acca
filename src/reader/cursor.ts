import { XmlError } from '../model/errors.js';
import { EndElement, type EventSink, StartElement, type XmlEvent } from '../model/events.js';
import { closedError, type Feed } from '../model/flow.js';
import { resolveLimits, type StageOptions } from '../model/options.js';
import type { Outbox } from '../output/outbox.js';
import { Dispatcher } from '../rules/dispatcher.js';
import type { RuleHost } from '../rules/host.js';
import { type Failure, handled, Interrupter, ignore, onAbort } from '../support/promises.js';
import type { Element } from '../tree/element.js';
import { EventBuffer } from './buffer.js';
import { peekElement } from './lookahead.js';
import { Searches } from './searches.js';

/** A promise where something has to be waited for; nothing where it is done already. */
export type Waiting = Promise<void> | undefined;

/** Moves through one document. Every event that it passes goes by the rules, and then to the sink. */
export class Cursor extends EventBuffer implements RuleHost {
  readonly lookahead: number;
  readonly searches = new Searches(this);
  readonly interrupter = new Interrupter();
  /** A filter's output. */
  outbox: Outbox | undefined = undefined;
  sink: EventSink | undefined = undefined;
  /** What the rules made of the last event that `step` passed. */
  outcome: XmlEvent | undefined = undefined;
  /** The program closed the reader, or the next stage wants no more. */
  closed = false;
  /** The main routine has ended, so only rules could still need what has passed. */
  isDraining = false;
  beforeLoad: (() => Promise<void>) | undefined = undefined;
  private dispatcher: Dispatcher | undefined = undefined;
  private loading: Promise<void> | undefined = undefined;
  private released: Promise<void> | undefined = undefined;
  private unlisten = ignore;

  constructor(
    private readonly feed: Feed,
    readonly options: StageOptions,
    readonly signal?: AbortSignal,
  ) {
    super();
    this.lookahead = resolveLimits(options.limits).lookahead;
    feed.readBy?.(this);
    if (signal) this.unlisten = onAbort(signal, (reason) => this.fail(reason));
  }

  /** An event counts as passed only when its rules have run. */
  get unread(): number {
    return this.end - this.index + (this.dispatcher?.running ? 1 : 0);
  }

  get rules(): Dispatcher {
    this.dispatcher ??= new Dispatcher(this);
    return this.dispatcher;
  }

  get hasRules(): boolean {
    return this.dispatcher !== undefined;
  }

  get isFilter(): boolean {
    return this.outbox !== undefined;
  }

  get failure(): Failure | undefined {
    if (this.signal?.aborted && !this.eof) this.fail(this.signal.reason);
    return this.interrupter.failure;
  }

  /** Passes events up to `stop`, but never the end tag of the element at depth `floor`. Call again after a wait. */
  advance(stop: number, floor: number): Waiting {
    while (this.index < stop) {
      const { dispatcher } = this;
      if (dispatcher === undefined) {
        this.pass(stop, floor, this.sink);
        return undefined;
      }
      dispatcher.registry.activate();
      const sink = dispatcher.editor.muted ? undefined : this.sink;
      this.pass(dispatcher.registry.nextStop(stop), Math.max(floor, dispatcher.watchedDepth), sink);
      if (this.index === stop || this.isAtEndOf(floor)) return undefined;
      const waiting = this.step(false);
      if (waiting) return waiting;
    }
    return undefined;
  }

  /** Passes events that no rule matches. A long run goes to a filter's output in one piece. */
  private pass(stop: number, floor: number, sink: EventSink | undefined): void {
    const { outbox, index, depth, tags } = this;
    if (sink === outbox && depth > 0 && stop - index > 16 + depth && outbox?.isInside(tags, depth)) {
      this.glide(stop, Math.max(floor, 1), undefined);
      outbox.addTrusted(this.slice(index, this.index), tags, this.depth);
    }
    this.glide(stop, floor, sink);
  }

  private glide(stop: number, floor: number, sink: EventSink | undefined): void {
    const { events, base, tags, starts } = this;
    let { index, depth } = this;
    for (; index < stop; index++) {
      const event = events[index - base];
      if (event instanceof StartElement) {
        tags[++depth] = event;
        starts[depth] = index;
      } else if (event instanceof EndElement) {
        if (depth <= floor) break;
        depth--;
      } else if (depth === 0) {
        if (event.type === 'startDocument') tags[0] = event;
        this.eof = event.type === 'endDocument';
      }
      if (sink !== undefined) sink.add(event);
    }
    this.index = index;
    this.depth = depth;
  }

  /** Passes one event. With `take`, its outcome is the caller's and does not go to the sink. */
  step(take: boolean): Waiting {
    const { dispatcher } = this;
    if (dispatcher === undefined) {
      this.deliver(this.move(), take);
      return undefined;
    }
    dispatcher.registry.activate();
    const waiting = dispatcher.fire(this.move());
    if (waiting) return waiting.then(() => this.deliver(dispatcher.outcome(), take));
    this.deliver(dispatcher.outcome(), take);
    return undefined;
  }

  private deliver(outcome: XmlEvent | undefined, take: boolean): void {
    this.checkAlive();
    this.outcome = outcome;
    if (outcome !== undefined && !take) this.sink?.add(outcome);
  }

  /** Reads more input, once all that has been passed is on its way. */
  load(): Promise<void> {
    this.loading ??= handled(this.fetch());
    return this.loading;
  }

  private async fetch(): Promise<void> {
    try {
      if (this.beforeLoad) await this.beforeLoad();
      const flushing = this.outbox?.flush();
      if (flushing) await flushing;
      if (this.dispatcher?.subtrees.watchedDepth) await this.dispatcher.subtrees.flush();
      if (this.outbox?.isUnwanted) void this.close();
      this.checkAlive();
      const batch = await this.feed.next();
      if (batch === undefined) throw incompleteDocument();
      this.searches.catchUp();
      if (this.isDraining && !this.hasRules) this.replace(batch);
      else this.append(batch);
      // A long-lived signal must not keep every finished reader alive; `failure` looks at it from here on.
      if (this.signal && this.isComplete) this.unlisten();
      this.loading = undefined;
    } catch (error) {
      this.fail(error);
      this.checkAlive();
    }
  }

  relieve(): Waiting {
    return this.outbox?.relieve();
  }

  peekOpenElement(user: string): Promise<Element> {
    return peekElement(this, this.index - 1, this.ancestry(this.depth - 1), user);
  }

  checkAlive(): void {
    const { failure } = this;
    if (failure) throw failure.error;
  }

  /** From now on every read rejects with the first such error. */
  fail(error: unknown): void {
    this.interrupter.interrupt(error);
    void this.release();
  }

  close(): Promise<void> {
    this.closed ||= this.failure === undefined;
    this.fail(closedError());
    return this.release();
  }

  /** Lets go of the source, and of the stages that rules have started. */
  release(): Promise<void> {
    this.outbox?.stop();
    this.unlisten();
    this.released ??= Promise.all([
      this.feed.close(),
      this.dispatcher?.subtrees.abort(this.interrupter.failure?.error),
    ]).then(ignore);
    return this.released;
  }
}

export function incompleteDocument(): XmlError {
  return new XmlError('INCOMPLETE_OUTPUT', 'The stage before this one stopped in the middle of the document');
}
