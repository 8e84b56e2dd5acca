import { Parser } from '../input/parser.js';
import { excerpt, type Place, XmlError } from '../model/errors.js';
import { EndDocument, EndElement, StartDocument, StartElement, type XmlEvent } from '../model/events.js';
import { keep } from '../model/keep.js';
import { limitExceeded, type ParseOptions, type PatternOptions, resolveLimits } from '../model/options.js';
import { callSax, type SaxHandler } from '../output/sax-handler.js';
import { ElementCapture } from '../reader/captures.js';
import { isBlank } from '../support/strings.js';
import type { ByteQueue } from './byte-queue.js';

export interface IncomingOptions<T> extends ParseOptions, PatternOptions {
  /** `documents` is for whole documents back to back, as in XML-RPC: each root is a frame. Default `stream`. */
  readonly mode?: 'stream' | 'documents' | undefined;
  /** Refuses what XMPP forbids: a doctype, comments, instructions, other entities, and any encoding but UTF-8. */
  readonly restricted?: boolean | undefined;
  /** Gets each stanza as a document, in place of the tree builder. What `endDocument` returns is the frame. */
  readonly handler?: SaxHandler<T> | undefined;
}

export function checkPermitted(event: XmlEvent, place?: () => Place): void {
  if (event.type !== 'comment' && event.type !== 'processingInstruction' && event.type !== 'doctype') return;
  throw new XmlError('RESTRICTED_XML', `This stream cannot hold a ${event.type}`, place?.());
}

/** One stream from the peer, or one of its documents. */
export class Incoming {
  /** Complete, and not yet handed out. */
  readonly frames: unknown[] = [];
  root: StartElement | undefined = undefined;
  hasEnded = false;
  hadStanza = false;
  /** The bytes of the last stanza, and of the one under way. */
  lastSize = 0;
  private size = 0;
  private readonly parser: Parser;
  private readonly limit: number;
  /** How many elements are open around a stanza, and how many in all. */
  private readonly outside: number;
  private depth = 0;
  private stanza: StartElement | undefined = undefined;
  private tree: ElementCapture | undefined = undefined;

  constructor(private readonly options: IncomingOptions<unknown>) {
    const { restricted } = options;
    const strictly = { ...options, strict: true, encoding: 'utf-8', entities: undefined };
    this.parser = new Parser(restricted ? strictly : options, { neverWaits: true });
    this.limit = resolveLimits(options.limits).stanzaSize;
    this.outside = options.mode === 'documents' ? 0 : 1;
  }

  /** Parses as far as the next frame could end, and no further. */
  readPiece(queue: ByteQueue): void {
    const { parser } = this;
    const { tokenizer } = parser.builder;
    // Keep-alive white space never reaches the parser, which would collect it as text.
    for (const byte of this.size === 0 ? queue.takeSpace() : []) {
      if (byte === 0x0a) tokenizer.moveTo(tokenizer.line + 1, 1);
      else tokenizer.moveTo(tokenizer.line, tokenizer.column + 2);
    }
    const isBetweenStanzas = this.root !== undefined && this.size === 0;
    const piece = isBetweenStanzas ? queue.takeElement() : queue.takeTag(this.stanza?.name);
    if (piece.length === 0) return;
    this.size += piece.length;
    if (this.size > this.limit)
      throw limitExceeded('A stanza is too large', 'stanzaSize', this.limit, tokenizer.here(1));
    try {
      parser.write(piece);
      parser.flush();
    } catch (error) {
      const isForbidden = this.options.restricted && (error as XmlError).code === 'UNKNOWN_ENTITY';
      throw isForbidden
        ? new XmlError('RESTRICTED_XML', 'This stream cannot hold entity references', error as XmlError)
        : error;
    } finally {
      for (let batch = parser.take(); batch; batch = parser.take()) {
        for (const { store, from, to } of batch) for (let at = from; at < to; at++) this.add(store.at(at));
      }
    }
  }

  /** Throws if the input may not end here. */
  end(): void {
    if (this.root || this.size > 0) this.parser.end();
  }

  private add(event: XmlEvent): void {
    const { options } = this;
    const { tokenizer } = this.parser.builder;
    if (options.restricted) checkPermitted(event, () => tokenizer.here());
    if (event instanceof StartElement && this.depth++ === this.outside) {
      this.stanza = event;
      if (options.handler) callSax(options.handler, new StartDocument());
    } else if (event instanceof EndElement) this.hasEnded = --this.depth === 0;
    if (this.stanza) {
      if (options.handler) callSax(options.handler, event);
      else if (event === this.stanza) this.tree = new ElementCapture(event);
      else if (this.depth > this.outside) this.tree?.add(event);
      if (this.depth === this.outside) this.finishStanza(event as EndElement);
      return;
    }
    if (event instanceof StartElement) this.root = keep(event);
    if (event instanceof StartElement || event instanceof EndElement) this.frames.push(event);
    else if (event.type === 'text' && !isBlank(event.text)) {
      throw new XmlError(
        'MALFORMED',
        `The text ${JSON.stringify(excerpt(event.text))} stands between stanzas`,
        tokenizer.here(),
      );
    }
    if (this.root && tokenizer.inText) this.size = 0;
  }

  private finishStanza(endTag: EndElement): void {
    const { options } = this;
    let frame: unknown;
    if (options.handler) frame = callSax(options.handler, new EndDocument());
    else {
      const element = (this.tree as ElementCapture).finish(endTag);
      element.origin = { options, ancestry: undefined };
      frame = element;
      this.tree = undefined;
    }
    if (frame !== undefined) this.frames.push(frame);
    this.stanza = undefined;
    this.hadStanza = true;
    this.lastSize = this.size;
    this.size = 0;
  }
}
