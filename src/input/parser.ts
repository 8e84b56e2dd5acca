import { excerpt, invalidArgument, XmlError } from '../model/errors.js';
import type { Batch } from '../model/flow.js';
import { type ParseOptions, resolveLimits } from '../model/options.js';
import { ILLEGAL_CHARACTER } from '../support/strings.js';
import { concatBytes, copyBytes, createDecoder, type Decoder, NO_BYTES } from './encodings/decoders.js';
import { type EncodingHints, sniff } from './encodings/sniff.js';
import { EventBuilder } from './events/event-builder.js';
import { illegalCharacter, RECOVER_HINT } from './tokens/messages.js';

const ILLEGAL_CHARACTERS = new RegExp(ILLEGAL_CHARACTER, 'gu');
const LESS = 0x3c;
const QUESTION = 0x3f;

export interface ParserMode {
  readonly manyDocuments?: boolean | undefined;
  /** The charset of a Content-Type header. */
  readonly charset?: string | undefined;
  /** Takes the platform's own decoders for legacy encodings, so that no method returns a promise. */
  readonly neverWaits?: boolean | undefined;
}

/**
 * Bytes or text in, batches of events out. After a method has thrown, `take` still gives all that was complete.
 * A method returns a promise only when an encoding's tables have to be loaded first.
 */
export class Parser {
  readonly builder: EventBuilder;
  private readonly hints: EncodingHints;
  private decoder: Decoder | undefined = undefined;
  /** Bytes that wait for their encoding to be known. */
  private head = NO_BYTES;
  /** The first half of a surrogate pair that a chunk of text ended with. */
  private half = '';
  /** The first characters that are not white space, by which an error can guess what the input is. */
  private opening = '';
  private isFirstText = true;

  constructor(
    private readonly options: ParseOptions,
    private readonly mode: ParserMode = {},
  ) {
    const { encoding, strict = false, recover } = options;
    if (recover !== undefined && typeof recover !== 'function') {
      throw invalidArgument('The recover option is a function that hears of each repair');
    }
    if (strict && recover) throw invalidArgument('The options strict and recover exclude each other');
    this.hints = { forced: encoding, transport: mode.charset, strict };
    this.builder = new EventBuilder(options, resolveLimits(options.limits), mode.manyDocuments === true);
  }

  /** Known once the first bytes are. */
  get encoding(): string | undefined {
    return this.decoder?.name;
  }

  /** Whether all that was written is read, and stands outside any markup. */
  get isInText(): boolean {
    return this.head.length === 0 && !this.decoder?.isMidCharacter && this.builder.tokenizer.inText;
  }

  take(): Batch | undefined {
    return this.builder.take();
  }

  write(chunk: string | Uint8Array): Promise<void> | undefined {
    if (typeof chunk !== 'string') return this.writeBytes(chunk, false);
    // Text that follows bytes must not overtake those that are held back.
    const flushing = this.head.length > 0 ? this.writeBytes(NO_BYTES, true) : undefined;
    if (flushing) return flushing.then(() => this.writeText(chunk));
    this.writeText(chunk);
    return undefined;
  }

  end(): Promise<void> | undefined {
    const flushing = this.decoder || this.head.length > 0 ? this.writeBytes(NO_BYTES, true) : undefined;
    if (flushing) return flushing.then(() => this.finish());
    this.finish();
    return undefined;
  }

  private finish(): void {
    if (this.half) this.lex(this.half, true);
    if (this.opening === '') {
      if (this.mode.manyDocuments) return;
      throw new XmlError('NOT_XML', 'The input is empty', this.builder.tokenizer.here(1));
    }
    try {
      this.builder.tokenizer.finish();
    } catch (error) {
      throw this.diagnose(error);
    }
    this.builder.endDocument();
  }

  private writeText(chunk: string): void {
    let text = this.half + chunk;
    this.half = (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.slice(-1) : '';
    if (this.half) text = text.slice(0, -1);
    if (text === '') return;
    if (this.isFirstText && !this.decoder && text[0] === '\uFEFF') {
      this.builder.keepByteOrderMark();
      text = text.slice(1);
    }
    this.isFirstText = false;
    // saxes would take whatever follows a lone surrogate for its other half.
    this.lex(text, !text.isWellFormed());
  }

  private writeBytes(chunk: Uint8Array, last: boolean): Promise<void> | undefined {
    let bytes = concatBytes(this.head, chunk);
    this.head = NO_BYTES;
    do {
      const isNewDocument = this.decoder === undefined || this.mayChangeEncoding();
      const choice = isNewDocument ? this.chooseDecoder(bytes, last) : undefined;
      if (isNewDocument && !choice) {
        this.head = copyBytes(bytes);
        return undefined;
      }
      if (choice) {
        const { decoder, rest } = choice;
        if (decoder instanceof Promise) {
          return decoder.then((loaded) => this.writeBytes(this.decodeSome(loaded, rest, last), last));
        }
        bytes = this.decodeSome(decoder, rest, last);
      } else bytes = this.decodeSome(this.decoder as Decoder, bytes, last);
    } while (bytes.length > 0);
    return undefined;
  }

  /** Each document of a stream may have its own encoding, unless the stream is UTF-16. */
  private get followsEncodings(): boolean {
    return this.mode.manyDocuments === true && !this.hints.forced && !this.decoder?.name.startsWith('UTF-16');
  }

  private mayChangeEncoding(): boolean {
    const { tokenizer } = this.builder;
    return this.followsEncodings && tokenizer.afterRoot && tokenizer.atTopLevel;
  }

  private chooseDecoder(
    bytes: Uint8Array,
    last: boolean,
  ): { decoder: Decoder | Promise<Decoder>; rest: Uint8Array } | undefined {
    const sniffed = sniff(bytes, last, this.hints);
    if (!sniffed) return undefined;
    const { label, skip } = sniffed;
    if (this.decoder === undefined) {
      if (skip > 0 && label === 'utf-8') this.builder.keepByteOrderMark();
      return { decoder: createDecoder(label, this.mode.neverWaits), rest: bytes.subarray(skip) };
    }
    // A comment or instruction after the root still belongs to the document before.
    const trailing = /^\s*<(?:!-|\?(?!xml\s))/.test(String.fromCharCode(...bytes.subarray(0, 64)));
    // The decoder may hold the first bytes of a byte-order mark.
    const isSame = label === 'utf-8' && this.decoder.name === 'UTF-8';
    return { decoder: trailing || isSame ? this.decoder : createDecoder(label), rest: bytes };
  }

  /** Decodes up to where the encoding might change, and returns the rest. */
  private decodeSome(decoder: Decoder, bytes: Uint8Array, last: boolean): Uint8Array {
    this.decoder = decoder;
    const end = this.followsEncodings ? nextPossibleStart(bytes, decoder.name === 'UTF-8') : bytes.length;
    const whole = end === bytes.length;
    this.lex(decoder.decode(whole ? bytes : bytes.subarray(0, end), last && whole), decoder.damaged);
    return whole ? NO_BYTES : bytes.subarray(end);
  }

  private lex(text: string, suspect: boolean): void {
    if (this.opening.length < 16)
      this.opening = (this.opening + text.slice(0, 1 << 16)).replace(/^[ \t\r\n]+/, '').slice(0, 16);
    try {
      if (suspect || this.options.recover) this.lexAroundDamage(text);
      else this.builder.tokenizer.feed(text);
    } catch (error) {
      throw this.diagnose(error);
    }
  }

  private lexAroundDamage(text: string): void {
    const { tokenizer } = this.builder;
    const { recover } = this.options;
    let start = 0;
    for (const { 0: character, index } of text.matchAll(ILLEGAL_CHARACTERS)) {
      tokenizer.feed(text.slice(start, index));
      start = index + 1;
      const undecodable = this.decoder !== undefined && !character.isWellFormed();
      const code = undecodable ? 'ENCODING' : 'MALFORMED';
      const reason = undecodable ? `The bytes here are not valid ${this.decoder?.name}` : illegalCharacter(character);
      const hint = undecodable ? '; name the right encoding in the encoding option, or use recover' : RECOVER_HINT;
      if (!recover) throw new XmlError(code, reason + hint, tokenizer.here(1));
      recover(new XmlError(code, reason, tokenizer.here(1)));
      tokenizer.feed(tokenizer.atTopLevel ? ' ' : '\uFFFD');
    }
    tokenizer.feed(text.slice(start));
  }

  /** Says so where the input seems to be something else than XML. */
  private diagnose(error: unknown): unknown {
    if (!(error instanceof XmlError) || error.code === 'LIMIT_EXCEEDED' || error.code === 'ENCODING') return error;
    const { opening, builder } = this;
    const notXml = (reason: string): XmlError => new XmlError('NOT_XML', reason, error, { cause: error });
    if (/^[{[]/.test(opening)) return notXml('This looks like JSON, not XML');
    if (opening[0] !== '<')
      return notXml(`This is not XML: it starts with ${JSON.stringify(excerpt(opening[0]))}, not "<"`);
    if (/^html$/i.test(builder.rootName) || /^<!doctype\b/.test(opening) || /^<!DOCTYPE html/i.test(opening)) {
      return notXml(`This looks like an HTML page, which is not well-formed XML: ${error.reason}`);
    }
    return error;
  }
}

/** In UTF-8 only a declaration can bring another encoding. Elsewhere any document can, by declaring none. */
function nextPossibleStart(bytes: Uint8Array, isUtf8: boolean): number {
  if (!isUtf8) return bytes.indexOf(0x3e) + 1 || bytes.length;
  for (let i = bytes.indexOf(QUESTION, 2); i >= 0; i = bytes.indexOf(QUESTION, i + 1)) {
    if (bytes[i - 1] === LESS) return i - 1;
  }
  return bytes.length > 1 && bytes[bytes.length - 1] === LESS ? bytes.length - 1 : bytes.length;
}
