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
