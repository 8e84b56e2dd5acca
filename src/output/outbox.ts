import type { Feed, Outlet, Producer } from '../model/flow.js';
import { Marks } from '../model/marks.js';
import { handled } from '../support/promises.js';
import { sizes } from '../support/sizes.js';
import { Balancer } from './balancer.js';

const MOST_CHARACTERS = 256 * 1024;

/** Collects a stage's output, checks it, and sends it on in batches. */
export class Outbox extends Balancer implements Producer {
  private readonly marks = new Marks();
  /** The stage's own input. */
  input: Feed | undefined = undefined;
  private sending: Promise<void> | undefined = undefined;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;
  /** How many of the waiting events have been measured, and their size. */
  private measured = 0;
  private characters = 0;

  constructor(
    private readonly outlet: Outlet | undefined,
    prefixes: Readonly<Record<string, string>> | undefined,
    /** Hears of a failure to send that nobody was waiting for. */
    private readonly onFailure: (error: unknown) => void,
  ) {
    super(prefixes);
    if (outlet) outlet.producer = this;
  }

  defer(callback: () => void): boolean {
    if (this.input?.defer?.(callback)) return true;
    if (this.isEmpty && this.marks.isEmpty) return false;
    this.marks.add(this.size, callback);
    return true;
  }

  get hasReceiver(): boolean {
    return this.outlet !== undefined;
  }

  /** The receiver has gone. */
  get isUnwanted(): boolean {
    return this.outlet?.closed === true;
  }

  /** To call after a program has put something. Returns a promise if it has to wait for the receiver. */
  relieve(): Promise<void> | undefined {
    const { events } = this;
    for (; this.measured < events.length; this.measured++) {
      const event = events[this.measured];
      if ('text' in event) this.characters += event.text.length;
      else if ('attributes' in event) for (const { value } of event.attributes) this.characters += value.length;
    }
    if (events.length >= sizes.batch || this.characters >= MOST_CHARACTERS) return this.flush();
    // If the program now waits for something else, what it has put must not wait with it.
    this.timer ??= setTimeout(() => void this.flush()?.catch(this.onFailure));
    return undefined;
  }

  /** Returns a promise unless all has been taken already. */
  flush(): Promise<void> | undefined {
    this.stop();
    if (!this.isEmpty && !this.sending) this.sending = handled(this.send());
    return this.sending;
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private async send(): Promise<void> {
    while (!this.isEmpty) {
      this.measured = this.characters = 0;
      await this.marks.write(this.outlet, this.take());
    }
    this.sending = undefined;
  }
}
