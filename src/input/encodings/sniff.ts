import { XmlError } from '../../model/errors.js';
import { canonicalLabel } from './decoders.js';

export interface EncodingHints {
  /** The user's choice, which beats all else. */
  readonly forced: string | undefined;
  /** The charset of a Content-Type header. */
  readonly transport: string | undefined;
  readonly strict: boolean;
}

export interface Sniffed {
  readonly label: string;
  /** How many bytes the byte-order mark takes. */
  readonly skip: number;
}

const START = { line: 1, column: 1, path: '/' };
/** No real declaration is longer, and the wait for its end must have one. */
const LONGEST_HEAD = 1024;

const MARKS: [bytes: string, label: string][] = [
  ['\xEF\xBB\xBF', 'utf-8'],
  ['\xFF\xFE', 'utf-16le'],
  ['\xFE\xFF', 'utf-16be'],
];

const NOT_READABLE: [RegExp, 'NOT_XML' | 'ENCODING', string][] = [
  [/^PK[\x03\x05][\x04\x06]/, 'NOT_XML', 'This is a zip archive, not XML; unpack the XML file from it first'],
  [/^\x1F\x8B/, 'NOT_XML', 'This is gzip data; read it with file(), or decompress it first'],
  [/^BZh\d/, 'NOT_XML', 'This is bzip2 data, not XML; decompress it first'],
  [/^(?:\xFD7zX|\x28\xB5\x2F\xFD|7z\xBC\xAF)/, 'NOT_XML', 'This is compressed data, not XML; decompress it first'],
  [/^%PDF/, 'NOT_XML', 'This is a PDF file, not XML'],
  [/^(?:\xFF\xFE\0\0|\0\0\xFE\xFF|<\0\0\0|\0\0\0<)/, 'ENCODING', 'UTF-32 is not supported; convert it to UTF-8'],
  [/^\x4C\x6F\xA7\x94/, 'ENCODING', 'EBCDIC is not supported; convert it to UTF-8'],
];

/**
 * Chooses the encoding from a document's first bytes, in the order of https://www.rfc-editor.org/rfc/rfc7303#section-3.2.
 * Returns `undefined` while more bytes could change the answer.
 */
export function sniff(bytes: Uint8Array, last: boolean, hints: EncodingHints): Sniffed | undefined {
  const opensTag = bytes[0] === 0x3c && bytes[1] > 0;
  if (bytes.length < 4 && !last && !opensTag) return undefined;
  let head = '';
  for (let i = 0; i < bytes.length && i < 64; i++) head += String.fromCharCode(bytes[i]);
  if (!opensTag) {
    const refusal = NOT_READABLE.find(([signature]) => signature.test(head));
    if (refusal) throw new XmlError(refusal[1], refusal[2], START);
  }
  const [mark = '', marked] = MARKS.find(([signature]) => head.startsWith(signature)) ?? [];
  const evident = marked ?? (/^[^\0]\0/.test(head) ? 'utf-16le' : /^\0[^\0]/.test(head) ? 'utf-16be' : undefined);
  const wide = evident?.startsWith('utf-16') ? evident : undefined;

  if (hints.forced !== undefined) {
    const forced = canonicalLabel(hints.forced);
    const label = forced === 'utf-16' && wide ? wide : forced;
    return { label, skip: label === marked || marked === 'utf-8' ? mark.length : 0 };
  }
  const transport = hints.transport && canonicalLabel(hints.transport);
  if (!marked && transport && !transport.startsWith('utf-16')) return { label: transport, skip: 0 };

  const declared = declaredEncoding(bytes, mark.length, wide, last);
  if (declared === undefined) return undefined;
  const saysWide = declared.startsWith('utf-16');
  const label = evident ?? (declared === '' || saysWide ? 'utf-8' : declared);
  if (hints.strict && declared !== '' && !(saysWide ? wide : declared === label)) {
    throw new XmlError('ENCODING', `The document declares ${declared}, but its bytes are ${label}`, START);
  }
  return { label, skip: mark.length };
}

/** The declaration's encoding; empty if it has none, and `undefined` if that is not known yet. */
function declaredEncoding(
  bytes: Uint8Array,
  from: number,
  wide: string | undefined,
  last: boolean,
): string | undefined {
  const step = wide ? 2 : 1;
  let text = '';
  for (let i = from + (wide === 'utf-16be' ? 1 : 0); i < bytes.length; i += step) {
    const character = String.fromCharCode(bytes[i]);
    if (text === '' && ' \t\r\n'.includes(character) && i < 64 * LONGEST_HEAD) continue;
    text += character;
    if (text.length >= 3 && !'<?xml'.startsWith(text.slice(0, 5))) return '';
    if (character === '>' || text.length > LONGEST_HEAD) {
      const label = /^<\?xml\s.*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']/s.exec(text)?.[1];
      return label ? canonicalLabel(label) : '';
    }
  }
  return last ? '' : undefined;
}
