import { parseDtd } from '../input/dtd/declarations.js';
import { Entities } from '../input/dtd/entities.js';
import { describeValue, invalidArgument, XmlError } from '../model/errors.js';
import {
  Comment,
  Doctype,
  EndDocument,
  EndElement,
  ProcessingInstruction,
  StartDocument,
  type StartElement,
  Text,
} from '../model/events.js';
import { isPlainName, parseName, splitName } from '../model/names.js';
import { resolveLimits } from '../model/options.js';
import { type Attributes, createTag } from '../model/tags.js';

function checkText(value: unknown, role: string): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  throw invalidArgument(`${role} needs a string, not ${describeValue(value)}`);
}

/** With an argument, the document gets an XML declaration. The writer fills in the encoding. */
export function startDocument(declaration?: { readonly standalone?: boolean | undefined }): StartDocument {
  return declaration ? new StartDocument('1.0', 'UTF-8', declaration.standalone) : new StartDocument();
}

export function endDocument(): EndDocument {
  return new EndDocument();
}

/** `text` is all between `<!DOCTYPE` and `>`, such as `note SYSTEM "note.dtd"`. It is checked. */
export function doctype(text: string): Doctype {
  const source = checkText(text, 'A doctype').trim();
  const entities = new Entities({}, resolveLimits(undefined), { added: 0, read: () => source.length });
  return new Doctype(parseDtd(` ${source}`, entities, {}), source, undefined);
}

export function startElement(name: string, attributes?: Attributes): StartElement {
  return createTag(name, attributes);
}

/** Without a name, it closes whichever element is open. */
export function endElement(name?: string): EndElement {
  return new EndElement(name === undefined ? splitName('') : parseName(name, 'element'), '', undefined);
}

export function text(content: string): Text {
  return new Text(checkText(content, 'Text'), false, undefined);
}

export function cdata(content: string): Text {
  return new Text(checkText(content, 'A CDATA section'), true, undefined);
}

export function comment(content: string): Comment {
  const checked = checkText(content, 'A comment');
  if (/--|-$/.test(checked)) throw new XmlError('INVALID_OUTPUT', 'A comment cannot contain "--" or end with "-"');
  return new Comment(checked, undefined);
}

export function processingInstruction(target: string, content = ''): ProcessingInstruction {
  if (typeof target !== 'string' || !isPlainName(target) || target.toLowerCase() === 'xml') {
    throw new XmlError('INVALID_NAME', `${describeValue(target)} is not a valid target for an instruction`);
  }
  const checked = checkText(content, 'An instruction');
  if (checked.includes('?>')) throw new XmlError('INVALID_OUTPUT', 'An instruction cannot contain "?>"');
  return new ProcessingInstruction(target, checked, undefined);
}
