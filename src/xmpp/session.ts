import type { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { Inbox, stanzaTest, type WaitOptions } from '../framing/inbox.js';
import { describeValue, invalidArgument, XmlError } from '../model/errors.js';
import { isClosedError } from '../model/flow.js';
import { positive } from '../model/options.js';
import { DEFAULT_TIMEOUT } from '../node/connection.js';
import { checkFunction } from '../stages/routines.js';
import { type Deferred, deferred, handled, ignore, onAbort } from '../support/promises.js';
import type { Content } from '../tree/content.js';
import { Element } from '../tree/element.js';
import type { StanzaError } from './errors.js';
import { type Handler, Handlers } from './handlers.js';
import { type Jid, parseJid } from './jid.js';
import { type ReconnectOptions, reconnect } from './reconnect.js';
import { newId, Requests } from './requests.js';
import { isRequest, reply } from './stanzas.js';
import type { StreamOptions, XmppStream } from './stream.js';

export interface SessionOptions extends StreamOptions {
  /** Logs in again after a lost connection. Meanwhile `send`, `get` and `each` wait. */
  readonly reconnect?: boolean | ReconnectOptions | undefined;
  /** Hears that the connection was lost, with the cause, and that it is back. */
  readonly onStatus?: ((status: 'offline' | 'online', cause?: unknown) => void) | undefined;
  /** Hears of an error in a handler or in periodic work. By default it is printed to the console. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

export interface Login {
  readonly stream: XmppStream;
  readonly jid: string;
}

/** With this many handlers waiting, reading waits too. */
const MOST_CHAINS = 1000;

/** What a client and a component share. */
export abstract class Session {
  /** Resolves after `close`, and rejects with the cause when the connection is lost for good. */
  readonly closed: Promise<void>;
  private readonly closure = deferred();
  private readonly ending = new AbortController();
  private readonly inbox: Inbox;
  private readonly requests = new Requests();
  private readonly handlers: Handlers;
  private own!: Jid;
  private stream: XmppStream | undefined = undefined;
  /** Set while there is no connection. */
  private comeback: Deferred<void> | undefined = undefined;
  private room: Deferred<void> | undefined = undefined;

  /** @internal */
  constructor(private readonly options: SessionOptions) {
    this.closed = handled(this.closure.promise);
    this.inbox = new Inbox(options, () => this.room?.resolve());
    this.handlers = new Handlers({ send: (stanza) => this.send(stanza), report: (error) => this.report(error) });
  }

  /** Our own address: a client's full one, or a component's domain. */
  get jid(): string {
    return this.own.full;
  }

  /** @internal */
  protected abstract logIn(signal: AbortSignal): Promise<Login>;

  /** @internal Sees each stanza first, and returns whether it has answered it. */
  protected receive(_stanza: Element): boolean {
    return false;
  }

  /** @internal May change a stanza that is about to go out. */
  protected abstract prepare(stanza: Element): Element;

  /** @internal */
  async start(): Promise<this> {
    this.adopt(await this.logIn(this.ending.signal));
    // The program gets its turn to add handlers before the first stanza is handled.
    setImmediate(() => void this.serve());
    return this;
  }

  /** Resolves when there is room for more. */
  send(stanza: Element): Promise<void> {
    return this.sendIf(stanza, () => true);
  }

  /** Sends the answer to a stanza: the addresses swapped, and the id kept. */
  reply(stanza: Element, ...content: (Content | StanzaError)[]): Promise<void> {
    return this.send(reply(stanza, ...content));
  }

  /** Skips to the next stanza that matches. Handlers see it all the same. */
  get(pattern?: string, options?: WaitOptions): Promise<Element> {
    return this.inbox.get(pattern, options);
  }

  /** `get` until the session is closed. Leaving the loop leaves it open. */
  each(pattern?: string): AsyncIterableX<Element> {
    return this.inbox.each(pattern);
  }

  /** Adds a handler, after those there are. Returns a function that removes it. */
  on(pattern: string, handler: Handler): () => void {
    checkFunction(handler, 'on()');
    return this.handlers.add(stanzaTest(pattern, this.options), handler);
  }

  /** Sends an `<iq>` of the type `get` or `set`, and returns the result. An error answer throws `StanzaError`. */
  async request(iq: Element, options: Omit<WaitOptions, 'variables'> = {}): Promise<Element> {
    if (!(iq instanceof Element && isRequest(iq)))
      throw invalidArgument('request() takes an <iq> element of the type get or set');
    const request = iq.attr('id') === undefined ? iq.clone().setAttr('id', newId()) : iq;
    const wait = { ...options, timeout: options.timeout ?? this.options.timeout ?? DEFAULT_TIMEOUT };
    const answer = this.requests.ask(request, wait, (isWanted) => this.sendIf(request, isWanted));
    this.room?.resolve();
    return answer;
  }

  /** Runs work again and again while the session is online, never twice at once. Returns a function that stops it. */
  every(milliseconds: number, work: () => unknown): () => void {
    checkFunction(work, 'every()');
    let isWorking = false;
    const tick = async (): Promise<void> => {
      if (isWorking || this.comeback) return;
      isWorking = true;
      try {
        await work();
      } catch (error) {
        this.report(error);
      }
      isWorking = false;
    };
    const timer = setInterval(tick, positive(milliseconds, 'The interval'));
    const unlisten = onAbort(this.ending.signal, () => clearInterval(timer));
    return () => {
      clearInterval(timer);
      unlisten();
    };
  }

  /** Ends the stream in good order. It never rejects. */
  async close(): Promise<void> {
    this.end(new XmlError('CLOSED', 'The session is closed'));
    await this.closed.catch(ignore);
  }

  private async sendIf(stanza: Element, isWanted: () => boolean): Promise<void> {
    if (!(stanza instanceof Element))
      throw invalidArgument(`send() takes an Element, not ${describeValue(stanza)}; build one with el()`);
    this.handlers.noteSent(stanza);
    while (this.comeback && !this.ending.signal.aborted) await this.comeback.promise;
    this.ending.signal.throwIfAborted();
    if (isWanted()) await this.stream?.connection.send(this.prepare(stanza));
  }

  private report(error: unknown): void {
    // Whatever was under way fails with the session, which is no news.
    if (this.ending.signal.aborted && error === this.ending.signal.reason) return;
    (this.options.onError ?? console.error)(error);
  }

  private adopt({ stream, jid }: Login): void {
    this.stream = stream;
    this.own = parseJid(jid);
    this.comeback?.resolve();
    this.comeback = undefined;
  }

  private async serve(): Promise<void> {
    const { options } = this;
    const { signal } = this.ending;
    try {
      for (;;) {
        const stream = this.stream as XmppStream;
        const cause = await this.read(stream).catch((error: unknown) => error);
        signal.throwIfAborted();
        void stream.connection.close();
        this.comeback = deferred();
        this.requests.fail(cause);
        options.onStatus?.('offline', cause);
        if (!options.reconnect) throw cause;
        this.adopt(
          await reconnect(cause, () => this.logIn(signal), options.reconnect === true ? {} : options.reconnect, signal),
        );
        signal.throwIfAborted();
        options.onStatus?.('online');
      }
    } catch (error) {
      this.end(error);
    }
    await this.stream?.connection.close();
    if (isClosedError(signal.reason)) this.closure.resolve();
    else this.closure.reject(signal.reason);
  }

  private async read(stream: XmppStream): Promise<never> {
    const { inbox, handlers, requests } = this;
    for (;;) {
      // Whoever holds things up may be waiting for an answer, which only reading can bring.
      while ((inbox.isFull || handlers.running >= MOST_CHAINS) && requests.size === 0 && !inbox.hasWaiters) {
        this.ending.signal.throwIfAborted();
        this.room = deferred();
        await this.room.promise;
      }
      const stanza = stream.early.shift() ?? (await stream.next(false));
      this.ending.signal.throwIfAborted();
      if (requests.settle(stanza, this.own)) continue;
      const isOurs = this.receive(stanza);
      const isTaken = isOurs || (isRequest(stanza) && inbox.wants(stanza));
      // A request that handlers or we answer must not be found by a later `get`, and answered again.
      if (isTaken || !isRequest(stanza)) inbox.add(stanza, stream.connection.lastSize);
      handlers
        .run(stanza, isTaken)
        .catch(ignore)
        .finally(() => this.room?.resolve());
    }
  }

  private end(error: unknown): void {
    if (this.ending.signal.aborted) return;
    this.ending.abort(error);
    this.inbox.fail(error);
    this.requests.fail(error);
    this.comeback?.resolve();
    this.room?.resolve();
    void this.stream?.connection.close();
  }
}
