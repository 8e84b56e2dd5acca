// What the client and the component share in setting a stream up: https://www.rfc-editor.org/rfc/rfc6120#section-4
import { EndOfDocument, XmlError } from '../model/errors.js';
import type { StartElement } from '../model/events.js';
import type { Limits, PatternOptions } from '../model/options.js';
import { Connection, DEFAULT_TIMEOUT } from '../node/connection.js';
import type { LogOptions } from '../node/stream-log.js';
import { type Address, connectionLost, dial } from '../node/transport.js';
import { onAbort } from '../support/promises.js';
import { el } from '../tree/builder.js';
import type { Element } from '../tree/element.js';
import { protocolError, StreamError } from './errors.js';
import { NS } from './namespaces.js';

export interface StreamOptions extends PatternOptions, LogOptions {
  /** Milliseconds to wait for each step of the login, and for the answer to a request. Default 30,000. */
  readonly timeout?: number | undefined;
  readonly limits?: Limits | undefined;
}

/** What we tell the server of a fault in its XML. */
const CONDITIONS: Partial<Record<string, string>> = {
  RESTRICTED_XML: 'restricted-xml',
  MALFORMED: 'not-well-formed',
  NOT_XML: 'not-well-formed',
  ENCODING: 'unsupported-encoding',
  LIMIT_EXCEEDED: 'policy-violation',
};

/** The stream with a server. */
export class XmppStream {
  /** Stanzas that came during the login, for the session to handle. */
  readonly early: Element[] = [];

  private constructor(
    readonly connection: Connection,
    private readonly timeout: number,
  ) {
    connection.lastWords = (error) => {
      const condition = error instanceof XmlError ? CONDITIONS[error.code] : undefined;
      return condition ? el('stream:error', el(condition, { xmlns: NS.streamErrors })) : undefined;
    };
  }

  /** Connects to the first address that answers, and closes again unless `logIn` succeeds. */
  static async establish<T>(
    addresses: readonly Address[],
    options: StreamOptions,
    signal: AbortSignal | undefined,
    logIn: (stream: XmppStream) => Promise<T>,
  ): Promise<T> {
    const { timeout = DEFAULT_TIMEOUT, log, logLevel, limits } = options;
    let dialing = dial(addresses[0], { timeout, signal });
    for (const address of addresses.slice(1)) dialing = dialing.catch(() => dial(address, { timeout, signal }));
    const socket = await dialing;
    const { namespaces, variables, functions } = options;
    const settings = { timeout, log, logLevel, limits, namespaces, variables, functions, restricted: true };
    const stream = new XmppStream(new Connection(socket, socket, settings), timeout);
    const unlisten = onAbort(signal, () => void stream.connection.close());
    try {
      return await logIn(stream);
    } catch (error) {
      void stream.connection.close();
      throw error;
    } finally {
      unlisten();
    }
  }

  async open(xmlns: string, attributes: Record<string, string | undefined>): Promise<StartElement> {
    const root = await this.connection.open('stream:stream', { xmlns, 'xmlns:stream': NS.streams, ...attributes });
    if (root.localName === 'stream' && root.namespace === NS.streams) return root;
    throw protocolError(`The server began with <${root.name}>, which is no XMPP stream`);
  }

  /** The next element. Outside the login there is no time-out. */
  async next(isLogin = true): Promise<Element> {
    let element: Element;
    try {
      element = await this.connection.get(undefined, isLogin ? { timeout: this.timeout } : undefined);
    } catch (error) {
      throw error instanceof EndOfDocument ? connectionLost(error) : error;
    }
    if (element.is('error', NS.streams)) throw new StreamError(element);
    return element;
  }

  async expect(name: string, namespace: string): Promise<Element> {
    const element = await this.next();
    if (element.is(name, namespace)) return element;
    throw protocolError(`The server sent <${element.name}> where <${name}> was due`);
  }
}
