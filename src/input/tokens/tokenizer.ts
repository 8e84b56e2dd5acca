import { excerpt, type Place, XmlError } from '../../model/errors.js';
import { pathOf } from '../../model/events.js';
import { NAME_CHARACTER } from '../../model/names.js';
import { limitExceeded } from '../../model/options.js';
import { countCharacters, detachIfShort } from '../../support/long-text.js';
import { BufferingSaxes, LONG_TOKEN } from './buffering.js';
import { reword, SECOND_DOCUMENT } from './messages.js';
import { type KnownName, lookUpName } from './name-table.js';
import { BARE_AMPERSAND, illegalReference, isReference, PREDEFINED, referencedCharacter } from './references.js';
import { type Declaration, END_OF_CHUNK, State } from './saxes.js';
import type { TokenSink } from './token-sink.js';

const LESS = 0x3c;
const GREATER = 0x3e;
const SLASH = 0x2f;
const SEMICOLON = 0x3b;
const BYTE_ORDER_MARK = 0xfeff;
const REFERENCE_CHARACTERS = new RegExp(`(?:#|${NAME_CHARACTER})*`, 'uy');

/**
 * saxes, made to report only complete tokens, each with its place and its source text. It builds no tag objects,
 * and stops at a bare `&` where saxes would read on to the next `;`.
 */
export class Tokenizer extends BufferingSaxes {
  /** Where the current token starts. */
  tokenLine = 1;
  tokenColumn = 1;
  private consumed = 0;
  /** Text can differ from its source without differing in length. */
  private hasReference = false;
  private hasCarriageReturn = false;
  private attributeCount = 0;
  private commentText = '';
  private readonly openedOn: number[] = [];

  constructor(
    private readonly sink: TokenSink,
    private readonly longestToken: number,
  ) {
    // A 1.0 processor reads any 1.x as 1.0: https://www.w3.org/TR/xml/#sec-prolog-dtd
    super({ forceXMLVersion: true, defaultXMLVersion: '1.0' });
    this.state = State.text;
    // V8 makes `this.x = () => …` in the old generation, where it would keep each small document's reader alive.
    this.textHandler = this.onText.bind(this);
    this.commentHandler = this.onComment;
    this.cdataHandler = this.onCdata;
    this.doctypeHandler = this.onDoctype;
    this.xmldeclHandler = this.onDeclaration;
    this.piHandler = this.onInstruction;
  }

  /** Characters read so far. */
  get offset(): number {
    return this.consumed + this.i;
  }

  get openTags(): readonly { name: string }[] {
    return this.tags;
  }

  get inText(): boolean {
    return this.state === State.text;
  }

  /** Between two tokens outside the root. */
  get atTopLevel(): boolean {
    return this.inText && this.tags.length === 0;
  }

  /** Inside the root, with nothing of the next token read. */
  get isBetweenTokens(): boolean {
    return this.inText && this.tags.length > 0 && this.mark === 0 && this.carriedFromPrevious === undefined;
  }

  get afterRoot(): boolean {
    return this.closedRoot;
  }

  feed(text: string): void {
    this.hasCarriageReturn ||= text.includes('\r');
    for (let at = 0; at < text.length; at += LONG_TOKEN) this.readChunk(text.slice(at, at + LONG_TOKEN));
  }

  private readChunk(text: string): void {
    this.write(text);
    this.checkLength(this.chunk.length);
    this.holdOpenToken();
    this.consumed += this.chunk.length;
    this.i = 0;
  }

  /** Says where the next token stands, when input before it was left out. */
  moveTo(line: number, column: number): void {
    this.line = this.tokenLine = line;
    this.tokenColumn = column;
    this.column = column - 1;
  }

  /** Characters that were checked elsewhere count as read. */
  countSkipped(characters: number): void {
    this.consumed += characters;
  }

  /** An element has begun on this line. */
  enter(name: KnownName, line: number): void {
    this.openedOn[this.tags.length] = line;
    this.tags.push(name);
  }

  leave(): KnownName {
    return this.tags.pop() as KnownName;
  }

  /** Checks that the input may end here. */
  finish(): void {
    const carried = this.carriedFromPrevious;
    if (carried === '\r' && this.atTopLevel) this.sink.space(carried);
    else if (carried && this.atTopLevel) this.fail('text data outside of root node.');
    const open = this.tags.at(-1);
    const truncated = (reason: string): XmlError => new XmlError('TRUNCATED', reason, this.here(1));
    if (open) throw truncated(`The input ends before ${this.describeOpenTag()} is closed`);
    if (!this.inText) throw truncated(`The input ends inside ${JSON.stringify(excerpt(this.takeSource(0)))}`);
    if (!this.sawRoot) throw truncated('The input ends before its root element');
  }

  /** The place of the character just read, or of one near it. */
  here(shift = 0): Place {
    return { line: this.line, column: Math.max(1, this.column + shift), path: pathOf(this.tags) };
  }

  tokenPlace(): Place {
    return { line: this.tokenLine, column: this.tokenColumn, path: pathOf(this.tags) };
  }

  /** The place of the `&` of the reference just read. */
  referencePlace(name: string): Place {
    return this.here(-countCharacters(name) - 1);
  }

  protected override fail(message: string): void {
    if (this.closedRoot && SECOND_DOCUMENT.has(message)) {
      this.restart();
      return;
    }
    const before = this.chunk.slice(Math.max(0, this.i - 2), this.i);
    throw new XmlError('MALFORMED', reword(message, [...before].at(-1) ?? ''), this.here());
  }

  private restart(): void {
    this.sink.nextDocument();
    this.sawRoot = this.closedRoot = this.doctype = false;
    this.xmlDeclExpects = ['version'];
    this.xmlDecl = { version: undefined, encoding: undefined, standalone: undefined };
  }

  private checkLength(end: number): void {
    if (end - this.mark <= this.longestToken) return;
    throw limitExceeded('A text, tag or comment is too long', 'tokenLength', this.longestToken, this.tokenPlace());
  }

  /** The next token starts after the `>` just read. */
  private advance(): void {
    this.mark = this.i;
    this.tokenLine = this.line;
    this.tokenColumn = this.column + 1;
    this.hasReference = false;
  }

  /** The next token starts at the `<` just read. */
  private advanceToMarkup(): void {
    this.mark = this.i - 1;
    this.tokenLine = this.line;
    this.tokenColumn = this.column;
    this.hasReference = false;
  }

  private whole(report: (raw: string) => void): void {
    this.checkLength(this.i);
    report(this.takeSource(this.i));
    this.advance();
  }

  private onText(reported: string): void {
    const text = this.wholeText(reported);
    const end = this.i - 1;
    this.checkLength(end);
    this.sink.text(text, this.hasReference || this.hasCarriageReturn ? this.takeSource(end) : text);
    this.advanceToMarkup();
  }

  private onComment(text: string): void {
    this.commentText = this.wholeText(text);
  }

  private onCdata(text: string): void {
    this.whole((raw) => this.sink.cdata(this.wholeText(text), raw));
  }

  private onDoctype(text: string): void {
    this.whole((raw) => this.sink.doctype(this.wholeText(text), raw));
  }

  private onDeclaration(declaration: Declaration): void {
    this.whole((raw) => this.sink.declaration(declaration, raw));
  }

  private onInstruction({ target, body }: { target: string; body: string }): void {
    const fault = (reason: string): XmlError => new XmlError('MALFORMED', reason, this.tokenPlace());
    if (target.includes(':')) throw fault(`The instruction target "${excerpt(target)}" cannot contain a colon`);
    this.whole((raw) => {
      if (body !== '' && raw[target.length + 2] === '?') throw fault("A space must follow an instruction's target");
      this.sink.instruction(target, this.wholeText(body), raw);
    });
  }

  /** saxes reports a comment before it has seen the `>`. */
  protected override sCommentEnded(): void {
    super.sCommentEnded();
    this.whole((raw) => this.sink.comment(this.commentText, raw));
    this.commentText = '';
  }

  protected override handleTextOutsideRoot(): void {
    const start = this.i;
    const code = this.skipSpaces();
    const end = Math.min(this.i - 1, this.chunk.length);
    if (end > start) this.sink.space(detachIfShort(this.chunk.slice(start, end)));
    this.mark = end;
    if (code === LESS) {
      this.state = State.markup;
      this.advanceToMarkup();
    } else if (code === BYTE_ORDER_MARK && this.closedRoot) {
      this.restart();
      this.xmlDeclPossible = true;
      this.advance();
    } else if (code !== END_OF_CHUNK) {
      this.fail('text data outside of root node.');
    }
  }

  private takeName(): KnownName {
    const known = lookUpName(this.name);
    if (known) return known;
    throw new XmlError('MALFORMED', `The name "${excerpt(this.name)}" has a misplaced colon`, this.tokenPlace());
  }

  protected override sOpenTag(): void {
    const code = this.captureNameChars();
    if (code === END_OF_CHUNK) return;
    if (this.closedRoot) this.restart();
    this.sawRoot = true;
    this.tag = this.takeName();
    this.name = '';
    this.attributeCount = 0;
    if (code === GREATER) this.openTag();
    else if (code === SLASH) this.state = State.tagSlash;
    else if (code === 0x20 || code === 0x0a || code === 0x09) this.state = State.attribute;
    else this.fail('disallowed character in tag name.');
  }

  protected override pushAttribPlain(_name: string, value: string): void {
    this.attributeCount++;
    this.sink.attribute(this.takeName(), this.wholeText(value));
  }

  private tagSource(usual: string): string {
    const end = this.i;
    this.checkLength(end);
    if (this.attributeCount > 0) return this.takeSource(end);
    return end - this.mark === usual.length ? usual : detachIfShort(this.takeSource(end));
  }

  protected override openTag(): void {
    const name = this.tag as KnownName;
    this.sink.startTag(name, false, this.tagSource(name.start));
    this.enter(name, this.tokenLine);
    this.state = State.text;
    this.advance();
  }

  protected override openSelfClosingTag(): void {
    const name = this.tag as KnownName;
    this.sink.startTag(name, true, this.tagSource(name.empty));
    this.closedRoot = this.tags.length === 0;
    this.state = State.text;
    this.advance();
  }

  protected override closeTag(): void {
    const { tags, i: end } = this;
    if (tags.length === 0 || tags[tags.length - 1].name !== this.name) throw this.wrongEndTag();
    this.checkLength(end);
    const name = this.leave();
    this.sink.endTag(name, end - this.mark === name.start.length + 1 ? undefined : detachIfShort(this.takeSource(end)));
    this.closedRoot = tags.length === 0;
    this.name = '';
    this.state = State.text;
    this.advance();
  }

  private wrongEndTag(): XmlError {
    const fault = this.tags.length > 0 ? `does not match ${this.describeOpenTag()}` : 'has no start tag';
    return new XmlError('MALFORMED', `The end tag </${excerpt(this.name)}> ${fault}`, this.tokenPlace());
  }

  private describeOpenTag(): string {
    const depth = this.tags.length - 1;
    return `<${excerpt(this.tags[depth].name)}> from line ${this.openedOn[depth]}`;
  }

  protected override sEntity(): void {
    const { chunk, i } = this;
    REFERENCE_CHARACTERS.lastIndex = i;
    REFERENCE_CHARACTERS.test(chunk);
    const end = REFERENCE_CHARACTERS.lastIndex;
    this.hasReference = true;
    if (end === chunk.length || (chunk.charCodeAt(end) === SEMICOLON && (end > i || this.entity !== ''))) {
      super.sEntity();
      return;
    }
    this.sink.repairable('MALFORMED', BARE_AMPERSAND, this.here(-countCharacters(this.entity)));
    this.text += `&${this.entity}`;
    this.entity = '';
    this.state = this.entityReturnState;
  }

  protected override parseEntity(name: string): string {
    const predefined = PREDEFINED.get(name);
    if (predefined !== undefined) return predefined;
    if (!isReference(name)) {
      this.sink.repairable('MALFORMED', BARE_AMPERSAND, this.referencePlace(name));
      return `&${name};`;
    }
    if (name[0] !== '#') return this.sink.entity(name, this.entityReturnState !== State.text);
    const character = referencedCharacter(name);
    if (character !== undefined) return character;
    this.sink.repairable('MALFORMED', illegalReference(excerpt(name)), this.referencePlace(name));
    return '\uFFFD';
  }
}
