import type { Batch } from '../model/batch.js';
import { excerpt, invalidArgument, XmlError } from '../model/errors.js';
import { type ParseOptions, resolveLimits } from '../model/options.js';
import { ILLEGAL_CHARACTER } from '../support/strings.js';
import { Decoding, type DecodingMode, type TextSink } from './encodings/decoding.js';
import { EventBuilder } from './events/event-builder.js';
import { Skimmer } from './skim/skimmer.js';
import { illegalCharacter, RECOVER_HINT } from './tokens/messages.js';

const ILLEGAL_CHARACTERS = new RegExp(ILLEGAL_CHARACTER, 'gu');

export interface ParserMode extends DecodingMode {
  /** The charset of a Content-Type header. */
  readonly charset?: string | undefined;
}

/**
 * Joins decoding, tokens and events: bytes or text in, batches out. After a method has thrown, `take` still gives all
 * that was complete. A method returns a promise only when an encoding's tables have to be loaded first.
 */
export class Parser {
  readonly builder: EventBuilder;
  private readonly decoding: Decoding;
  private readonly skimmer: Skimmer;
  /** The first characters that are not white space, by which an error can guess what the input is. */
  private opening = '';

  constructor(
    private readonly options: ParseOptions,
    private readonly mode: ParserMode = {},
  ) {
    const { encoding, strict = false, recover } = options;
    if (recover !== undefined && typeof recover !== 'function') {
      throw invalidArgument('The recover option is a function that hears of each repair');
    }
    if (strict && recover) throw invalidArgument('The options strict and recover exclude each other');
    const limits = resolveLimits(options.limits);
    this.builder = new EventBuilder(options, limits, mode.manyDocuments === true);
    const { builder } = this;
    this.skimmer = new Skimmer(builder, limits, this.tokenize.bind(this));
    const sink: TextSink = {
      text: this.takeText.bind(this),
      utf8: this.skimmer.write.bind(this.skimmer),
      byteOrderMark: builder.keepByteOrderMark.bind(builder),
      isAfterDocument: this.isAfterDocument.bind(this),
    };
    this.decoding = new Decoding(sink, { forced: encoding, transport: mode.charset, strict }, mode);
  }

  /** Known once the first bytes are. */
  get encoding(): string | undefined {
    return this.decoding.encoding;
  }

  /** After `flush`: whether all that was written is read, and stands outside any markup. */
  get isInText(): boolean {
    return !this.decoding.holdsBytes && !this.skimmer.holdsBytes && this.builder.tokenizer.inText;
  }

  /** The next batch; one write can give many. */
  take(): Batch | undefined {
    return this.builder.queue.take();
  }

  /** Reads the start of a token that waits for its end, so that the tokenizer stands where the input does. */
  flush(): void {
    this.skimmer.flush();
  }

  write(chunk: string | Uint8Array): Promise<void> | undefined {
    return this.decoding.write(chunk);
  }

  end(): Promise<void> | undefined {
    return this.decoding.end(() => this.finish());
  }

  private finish(): void {
    this.skimmer.flush(true);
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

  private isAfterDocument(): boolean {
    const { tokenizer } = this.builder;
    return tokenizer.afterRoot && tokenizer.atTopLevel;
  }

  private takeText(text: string, suspect: boolean): void {
    if (!suspect || text.isWellFormed()) this.skimmer.write(text);
    else {
      this.skimmer.flush();
      this.tokenize(text, true);
    }
  }

  private tokenize(text: string, suspect: boolean): void {
    if (this.opening.length < 16)
      this.opening = (this.opening + text.slice(0, 1 << 16)).replace(/^[ \t\r\n]+/, '').slice(0, 16);
    try {
      if (suspect || this.options.recover) this.tokenizeAroundDamage(text);
      else this.builder.tokenizer.feed(text);
    } catch (error) {
      throw this.diagnose(error);
    }
  }

  private tokenizeAroundDamage(text: string): void {
    const { tokenizer } = this.builder;
    const { recover } = this.options;
    let start = 0;
    for (const { 0: character, index } of text.matchAll(ILLEGAL_CHARACTERS)) {
      tokenizer.feed(text.slice(start, index));
      start = index + 1;
      const undecodable = this.encoding !== undefined && !character.isWellFormed();
      const code = undecodable ? 'ENCODING' : 'MALFORMED';
      const reason = undecodable ? `The bytes here are not valid ${this.encoding}` : illegalCharacter(character);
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
