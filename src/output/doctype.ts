import { DtdParser } from '../input/dtd/declarations.js';
import { Entities } from '../input/dtd/entities.js';
import { Doctype } from '../model/events.js';
import { keep } from '../model/keep.js';
import { resolveLimits } from '../model/options.js';
import { checkText } from './markup.js';

/** `text` is all between `<!DOCTYPE` and `>`, such as `note SYSTEM "note.dtd"`. It is checked. */
export function doctype(text: string): Doctype {
  const source = checkText(text, 'A doctype').trim();
  const entities = new Entities({}, resolveLimits(undefined), { added: 0, read: () => source.length });
  return keep(new Doctype(new DtdParser(entities, {}).doctype(` ${source}`, {}), source, undefined));
}
