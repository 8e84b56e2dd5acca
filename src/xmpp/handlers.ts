import type { StanzaTest } from '../framing/inbox.js';
import { isThenable } from '../support/promises.js';
import type { Content } from '../tree/content.js';
import type { Element } from '../tree/element.js';
import { StanzaError } from './errors.js';
import { isAnswer, isRequest, reply } from './stanzas.js';

export interface HandlerContext {
  /** What the last handler that returned something gave for this stanza. */
  readonly value: unknown;
  /** No later handler runs. A request then counts as taken, so its answer is the program's to send. */
  stop(): void;
  /** Sends `reply(stanza, ...content)`. */
  reply(...content: (Content | StanzaError)[]): Promise<void>;
}

export type Handler = (stanza: Element, ctx: HandlerContext) => unknown;

export interface HandlerHost {
  send(stanza: Element): Promise<void>;
  report(error: unknown): void;
}

/** Runs each stanza's handlers in order. The chains of different stanzas overlap. */
export class Handlers {
  private readonly entries = new Set<{ readonly test: StanzaTest; readonly handler: Handler }>();
  /** The requests whose chains are running, and that have no answer yet. */
  private readonly unanswered = new Set<Element>();
  running = 0;

  constructor(private readonly host: HandlerHost) {}

  add(test: StanzaTest, handler: Handler): () => void {
    const entry = { test, handler };
    this.entries.add(entry);
    return () => void this.entries.delete(entry);
  }

  /** Hears of each stanza that goes out, however it was made. */
  noteSent(stanza: Element): void {
    if (!isAnswer(stanza)) return;
    for (const request of this.unanswered) {
      const isToAsker = (stanza.attr('to') ?? request.attr('from')) === request.attr('from');
      if (isToAsker && request.attr('id') === stanza.attr('id')) this.unanswered.delete(request);
    }
  }

  /** `isTaken` says that `get` or `each` has the stanza. Every request must get an answer (RFC 6120, 8.2.3). */
  async run(stanza: Element, isTaken: boolean): Promise<void> {
    const { host, unanswered } = this;
    let isStopped = false;
    let refusal = isTaken ? undefined : 'service-unavailable';
    const context = {
      value: undefined as unknown,
      stop(): void {
        isStopped = true;
        refusal = undefined;
      },
      reply: (...content: (Content | StanzaError)[]): Promise<void> => host.send(reply(stanza, ...content)),
    };
    if (isRequest(stanza)) unanswered.add(stanza);
    this.running++;
    let thrown: StanzaError | undefined;
    try {
      for (const { test, handler } of [...this.entries]) {
        if (isStopped || !test(stanza)) continue;
        const returned = handler(stanza, context);
        const value = isThenable(returned) ? await returned : returned;
        if (value !== undefined) context.value = value;
      }
    } catch (error) {
      // One that came from a request of the handler's own is a fault, not an answer.
      const isMeant = error instanceof StanzaError && !error.element && unanswered.has(stanza);
      thrown = isMeant ? error : new StanzaError('internal-server-error');
      if (!isMeant) host.report(error);
    } finally {
      this.running--;
    }
    const error = thrown ?? (refusal && new StanzaError(refusal));
    if (unanswered.delete(stanza) && error) await context.reply(error);
  }
}
