import { irregularInput } from './extras.js';

/** What may open a doctype, or a reference to an entity that is not predefined. */
const IRREGULAR = /<!D|&(?!#|(?:amp|lt|gt|quot|apos);|[a-z]{0,4}$)/;
const LONGEST_UNDECIDED = '&quot'.length;

/** Keeps text from the tokenizer, from the first place on where that could need `irregularInput` before it is there. */
export class Holdup {
  held = '';
  /** Whether that may hold lone surrogates. */
  isSuspect = false;
  private tail = '';

  /** Returns as much of the text as may go on. */
  admit(text: string, suspect: boolean): string {
    const { tail } = this;
    const at = this.held === '' ? this.search(tail + text) : 0;
    if (at < 0) return text;
    const end = Math.max(0, at - tail.length);
    this.held += text.slice(end);
    this.isSuspect ||= suspect;
    return text.slice(0, end);
  }

  private search(text: string): number {
    this.tail = text.slice(-LONGEST_UNDECIDED);
    return irregularInput.code ? -1 : text.search(IRREGULAR);
  }
}
