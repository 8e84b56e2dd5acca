import { type KnownName, nameAt } from './name-table.js';
import { Saxes, State } from './saxes.js';

const NEWLINE = 0x0a;
const SPACE = 0x20;
const LESS = 0x3c;
const GREATER = 0x3e;
const FIRST_SURROGATE = 0xd800;

const asciiTable = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 128 }, (_, code) => Number(pattern.test(String.fromCharCode(code))));

// The ASCII characters that saxes would only step over. Whatever it has a rule for is left out.
const IN_NAME = asciiTable(/[\w.:-]/);
const IN_TEXT = asciiTable(/[^\0-\x08\x0A-\x1F<&\]]/);
const IN_VALUE = asciiTable(/[^\0-\x1F<&"']/);

const startsName = (code: number): boolean => (code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a;
const endsName = (code: number): boolean => code >= SPACE && code < 128 && IN_NAME[code] === 0;

/**
 * saxes' state machine with quicker inner loops. saxes pays a call and several stores for each character; these step
 * over a run of ordinary ones at once. At anything else, a chunk's end included, saxes' own method takes over.
 */
export abstract class QuickSaxes extends Saxes {
  /** The last name that was found without being cut out of the chunk. */
  protected known: KnownName | undefined = undefined;

  /** Takes a whole text that needs no more checks. The `<` after it has been read. */
  protected abstract plainText(start: number, end: number): void;

  /** Calls the commonest states directly, which V8 can inline; saxes goes through a table of functions. */
  protected override sText(): void {
    const { length } = this.chunk;
    do {
      const { state } = this;
      if (state === State.text) {
        if (this.tags.length > 0) this.handleTextInRoot();
        else this.handleTextOutsideRoot();
      } else if (state === State.markup) this.sOpenWaka();
      else if (state === State.closeTag) this.sCloseTag();
      else if (state === State.openTag) this.sOpenTag();
      else if (state === State.attribute) this.readAttributes();
      else if (state === State.tagSlash) this.sOpenTagSlash();
      else return;
    } while (this.i < length);
  }

  /** The usual round of states, for as long as it is the one that saxes takes. */
  private readAttributes(): void {
    const { length } = this.chunk;
    do {
      this.sAttrib();
      if (this.state !== State.attributeName || this.i >= length) return;
      this.sAttribName();
      if ((this.state as number) !== State.value || this.i >= length) return;
      this.sAttribValue();
      if ((this.state as number) !== State.quotedValue || this.i >= length) return;
      this.sAttribValueQuoted();
      if ((this.state as number) !== State.afterValue || this.i >= length) return;
      this.sAttribValueClosed();
    } while ((this.state as number) === State.attribute && this.i < length);
  }

  /** saxes would read the name's first character only to put it back. */
  protected override sAttrib(): void {
    if (startsName(this.chunk.charCodeAt(this.i))) this.state = State.attributeName;
    else super.sAttrib();
  }

  protected override sOpenWaka(): void {
    if (startsName(this.chunk.charCodeAt(this.i))) {
      this.state = State.openTag;
      this.xmlDeclPossible = false;
    } else super.sOpenWaka();
  }

  protected override handleTextInRoot(): void {
    const { chunk, i: start } = this;
    if (this.forbiddenState === 0) {
      let lineStart = start - this.column;
      let code = 0;
      let i = start;
      for (; i < chunk.length; i++) {
        code = chunk.charCodeAt(i);
        if (code < 128 ? IN_TEXT[code] === 1 : code < FIRST_SURROGATE) continue;
        if (code !== NEWLINE) break;
        this.line++;
        lineStart = i + 1;
      }
      if (code === LESS && this.text === '') {
        this.i = i + 1;
        this.column = i + 1 - lineStart;
        this.state = State.markup;
        if (i > start) this.plainText(start, i);
        return;
      }
      this.text += chunk.slice(start, i);
      this.i = i;
      this.column = i - lineStart;
    }
    super.handleTextInRoot();
  }

  protected override sAttribValueQuoted(): void {
    const { chunk, i: start } = this;
    let code = 0;
    let i = start;
    for (; i < chunk.length; i++) {
      code = chunk.charCodeAt(i);
      if (code < 128 ? IN_VALUE[code] === 0 : code >= FIRST_SURROGATE) break;
    }
    const value = this.text === '' ? chunk.slice(start, i) : this.text + chunk.slice(start, i);
    const isClosed = code === this.q;
    this.i = isClosed ? i + 1 : i;
    this.column += this.i - start;
    if (isClosed) {
      this.pushAttribPlain(this.name, value);
      this.name = this.text = '';
      this.state = State.afterValue;
    } else {
      this.text = value;
      super.sAttribValueQuoted();
    }
  }

  protected override captureNameChars(): number {
    const { chunk, i: start } = this;
    const known = this.name === '' ? (this.guessName() ?? this.findName()) : undefined;
    if (known === undefined) return super.captureNameChars();
    const { length } = known.name;
    this.known = known;
    this.name = known.name;
    this.i = start + length + 1;
    this.column += length + 1;
    return chunk.charCodeAt(start + length);
  }

  /** Names mostly come in the order that they came in before. */
  private guessName(): KnownName | undefined {
    const { chunk, i } = this;
    const guess = this.known?.successor;
    if (guess === undefined || i + guess.name.length >= chunk.length) return undefined;
    return endsName(chunk.charCodeAt(i + guess.name.length)) && guess.isAt(chunk, i) ? guess : undefined;
  }

  private findName(): KnownName | undefined {
    const { chunk, i: start } = this;
    let hash = 0;
    for (let i = start; i < chunk.length; i++) {
      const code = chunk.charCodeAt(i);
      if (code < 128 && IN_NAME[code] === 1) hash = (Math.imul(hash, 31) + code) | 0;
      else {
        const found = endsName(code) ? nameAt(chunk, start, i, hash) : undefined;
        if (this.known !== undefined) this.known.successor = found;
        return found;
      }
    }
    return undefined;
  }

  /** An end tag nearly always has the name that is expected, and nothing after it. */
  protected override sCloseTag(): void {
    const { chunk, i, tags } = this;
    if (tags.length > 0 && this.name === '') {
      const expected = tags[tags.length - 1] as KnownName;
      const end = i + expected.name.length;
      if (end < chunk.length && chunk.charCodeAt(end) === GREATER && expected.isAt(chunk, i)) {
        this.name = expected.name;
        this.i = end + 1;
        this.column += end + 1 - i;
        this.closeTag();
        return;
      }
    }
    super.sCloseTag();
  }
}
