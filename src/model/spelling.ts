/** How an event was written in the input; `undefined` for one that a program built or changed. */
export type Raw = string | Spelling | undefined;

/** A run of text whose entity references stand for several events. */
export interface Expansion {
  /** The run as written, references and all. */
  readonly source: string;
  readonly size: number;
}

/** A spelling that needs more than its text. */
export class Spelling {
  constructor(
    public text: string | undefined,
    /** White space before the event, outside the root, where it is no event of its own. */
    readonly lead = '',
    /** The doctype that gives `text` its meaning. Without it in the output, the event is spelled afresh. */
    readonly doctype: object | undefined = undefined,
    readonly expansion: Expansion | undefined = undefined,
    /** Which of the expansion's events this is. */
    readonly position = 0,
  ) {}
}

export function leadOf(raw: Raw): string {
  return typeof raw === 'object' ? raw.lead : '';
}

export function withLead(raw: Raw, lead: string): Raw {
  if (lead === '') return raw;
  return typeof raw === 'object' ? new Spelling(raw.text, lead + raw.lead, raw.doctype) : new Spelling(raw, lead);
}

interface Tag {
  readonly name: string;
  readonly attributes: readonly { readonly name: string; readonly value: string }[];
}

/**
 * For a tag that is spelled the usual way, its `>` or `/>` alone, which can stand for all of `raw` and saves a copy.
 * A reference or further white space would make `raw` longer; a space in a value may have been a tab.
 */
export function shorthandFor({ name, attributes }: Tag, raw: string): string | undefined {
  let at = 1 + name.length;
  for (let i = 0; i < attributes.length; i++) {
    const { name: key, value } = attributes[i];
    if (raw.charCodeAt(at) !== 0x20 || raw.charCodeAt(at + key.length + 2) !== 0x22 || value.includes(' '))
      return undefined;
    at += key.length + value.length + 4;
  }
  if (raw.length === at + 1 && raw.charCodeAt(at - 1) === 0x22) return '>';
  return raw.length === at + 2 && raw.charCodeAt(at) === 0x2f ? '/>' : undefined;
}

/** The text that a start tag's `raw` stands for. */
export function spelledOut({ name, attributes }: Tag, raw: string): string {
  if (raw.length > 2) return raw;
  let text = `<${name}`;
  for (const attribute of attributes) text += ` ${attribute.name}="${attribute.value}"`;
  return text + raw;
}
