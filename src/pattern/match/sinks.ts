// What becomes of a path's nodes. None of these keeps a node, nor a chunk while it waits.
import type { Scalar } from '../../model/options.js';
import type { Failure } from '../../support/promises.js';
import type { XNode } from '../../xpath/nodes.js';
import { type Account, bytesOfText, type Holder, withoutChunk } from './budget.js';
import { type Condition, type Dependent, Eventual, known } from './eventual.js';
import { type Counter, RunningCount, UndecidedEntries } from './running-count.js';

const CANDIDATE_BYTES = 200;
/** A sink, with the comparison or the context that it keeps alive. */
const SINK_BYTES = 700;
const NO_TEXT: Eventual<string> = known('');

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

/** Takes values in any order. */
export interface ValueSink {
  value(value: Scalar): void;
  /** With a failure, some values may be missing. */
  end(failure: Failure | undefined): void;
  readonly done: boolean;
}

export type TextOf = (node: XNode) => Eventual<string>;

export class CountSink implements NodeSink {
  readonly result: RunningCount;

  constructor(account: Account) {
    this.result = new RunningCount(account);
  }

  get done(): boolean {
    return this.result.settled;
  }

  add(_node: XNode, condition: Condition): void {
    this.result.add(condition);
  }

  lose(condition: Condition): void {
    this.result.add(condition);
  }

  end(): void {
    this.result.close();
  }
}

/** Whether any node belongs to the result. One that does makes up for any failure. */
export class ExistsSink implements NodeSink, Counter {
  readonly result: Condition;
  /** The undecided nodes, and the path itself until it ends. */
  private undecided = 1;
  private failure: Failure | undefined = undefined;
  /** While all undecided nodes wait on one condition. */
  private soleCondition: Condition | undefined = undefined;

  constructor(account: Account) {
    this.result = new Eventual(account);
  }

  /** For its entries. A result that was merged with their condition needs them no more. */
  get settled(): boolean {
    return this.undecided === 0 || this.result.settled;
  }

  get done(): boolean {
    return this.result.settled;
  }

  add(_node: XNode, condition: Condition): void {
    this.lose(condition);
  }

  lose(condition: Condition): void {
    if (this.done) return;
    this.undecided++;
    if (condition.settled) this.decide(condition, 1);
    else {
      const isSole = this.undecided === 2 || this.soleCondition?.representative === condition.representative;
      this.soleCondition = isSole ? condition : undefined;
      condition.addDependent(new UndecidedEntries(this, condition));
    }
  }

  decide(condition: Condition, entries: number): void {
    if (this.settled) return;
    this.failure ??= condition.failure;
    if (condition.value) this.result.resolve(true);
    else this.countDown(entries);
  }

  end(): void {
    if (this.undecided > 1 && this.soleCondition && !this.failure) {
      this.undecided = 0;
      this.result.mergeWith(this.soleCondition);
    } else this.countDown(1);
  }

  private countDown(entries: number): void {
    this.undecided -= entries;
    if (this.undecided > 0) return;
    if (this.failure) this.result.fail(this.failure);
    else this.result.resolve(false);
  }
}

/** The text of a node that belongs to the result if the condition holds. */
class Candidate {
  bytes = CANDIDATE_BYTES;

  constructor(
    readonly condition: Condition,
    public text: Eventual<string>,
  ) {}

  /** Readies it for a wait that may be long. */
  hold(account: Account): void {
    this.text.whenSettled(() => {
      const { value } = this.text;
      if (value === undefined || this.condition.value === false) return;
      this.text = known(withoutChunk(value));
      this.bytes += bytesOfText(value);
      account.charge(this.bytes);
    });
  }
}

/** Passes on each node's text as soon as both it and the node's membership are certain. */
export class AnyOrderSink implements NodeSink {
  /** The undecided nodes, and the path itself until it ends. */
  undecided = 1;
  private failure: Failure | undefined = undefined;

  constructor(
    private readonly target: ValueSink,
    private readonly textOf: TextOf,
    private readonly account: Account,
  ) {}

  get done(): boolean {
    return this.target.done;
  }

  add(node: XNode, condition: Condition): void {
    this.await(condition, this.textOf(node));
  }

  lose(condition: Condition): void {
    this.await(condition, NO_TEXT);
  }

  end(): void {
    if (--this.undecided === 0) this.target.end(this.failure);
  }

  /** The node's membership is known. */
  decide(condition: Condition, text: Eventual<string>): void {
    this.failure ??= condition.failure;
    if (!condition.value) this.end();
    else {
      text.whenSettled(() => {
        this.failure ??= text.failure;
        if (text.value !== undefined) this.target.value(text.value);
        this.end();
      });
    }
  }

  private await(condition: Condition, text: Eventual<string>): void {
    this.undecided++;
    if (condition.settled) this.decide(condition, text);
    else {
      const candidate = new Candidate(condition, text);
      candidate.hold(this.account);
      condition.addDependent(new UndecidedText(this, candidate));
    }
  }
}

class UndecidedText implements Dependent {
  constructor(
    private readonly sink: AnyOrderSink,
    private readonly candidate: Candidate,
  ) {}

  get bytes(): number {
    const { sink, candidate } = this;
    return sink.done ? 0 : candidate.bytes + Math.ceil(SINK_BYTES / sink.undecided);
  }

  update(): void {
    this.sink.decide(this.candidate.condition, this.candidate.text);
  }
}

/** Folds the nodes' texts in document order. With `firstOnly`, the first one settles the result. */
export class InOrderSink<T> implements NodeSink, Holder {
  readonly holdsText = false;
  readonly result: Eventual<T>;
  /** A node is certain to be in the result, so none after it can be the first. */
  private hasEnough = false;
  private ended = false;
  private queue: Candidate[] = [];
  private head = 0;
  private isWaiting = false;
  private isOnAccount = false;

  constructor(
    private readonly textOf: TextOf,
    private total: T,
    private readonly fold: (total: T, text: string) => T,
    private readonly firstOnly: boolean,
    private readonly account: Account,
  ) {
    this.result = new Eventual(account);
  }

  get done(): boolean {
    return this.result.settled;
  }

  add(node: XNode, condition: Condition): void {
    if (this.hasEnough || this.done) return;
    this.hasEnough = this.firstOnly && condition.value === true;
    this.enqueue(new Candidate(condition, this.textOf(node)));
  }

  lose(condition: Condition): void {
    this.enqueue(new Candidate(condition, NO_TEXT));
  }

  end(): void {
    this.ended = true;
    this.drain();
  }

  weigh(): number {
    this.queue = this.done ? [] : this.queue.filter(({ condition }, i) => i >= this.head && condition.value !== false);
    this.head = 0;
    this.isOnAccount = this.queue.length > 0;
    return this.queue.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  giveUp(failure: Failure): void {
    this.result.fail(failure);
    this.queue = [];
  }

  private enqueue(candidate: Candidate): void {
    this.queue.push(candidate);
    if (this.isWaiting || !candidate.condition.settled) {
      if (!this.isOnAccount) this.account.add(this);
      this.isOnAccount = true;
      candidate.hold(this.account);
    }
    this.drain();
  }

  private drain(): void {
    if (this.isWaiting) return;
    for (; this.head < this.queue.length && !this.done; this.head++) {
      const { condition, text } = this.queue[this.head];
      const awaited = condition.value ? text : condition;
      if (!awaited.settled) {
        this.waitFor(awaited);
        return;
      }
      if (awaited.failure) this.result.fail(awaited.failure);
      else if (condition.value) this.take(text.value as string);
    }
    this.queue = [];
    this.head = 0;
    if (this.ended) this.result.resolve(this.total);
  }

  private take(text: string): void {
    this.total = this.fold(this.total, text);
    if (this.firstOnly) this.result.resolve(this.total);
  }

  private waitFor(awaited: Eventual<unknown>): void {
    this.isWaiting = true;
    awaited.whenSettled(() => {
      this.isWaiting = false;
      this.drain();
    }, SINK_BYTES);
  }
}
