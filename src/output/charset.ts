import { canonicalLabel } from '../input/encodings/labels.js';
import { describeValue, invalidArgument } from '../model/errors.js';

/** An encoding that we write. */
export interface Charset {
  /** For the declaration. */
  readonly name: string;
  /** Finds a character that needs a reference. */
  readonly beyond: RegExp | undefined;
  /** Whether a reader could not tell the encoding without the declaration. */
  readonly needsDeclaration: boolean;
  readonly byteOrderMark: boolean;
  encode(text: string): Uint8Array;
}

const UTF8_ENCODER = new TextEncoder();

function singleBytes(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function utf16(littleEndian: boolean): Charset {
  const encode = (text: string): Uint8Array => {
    const view = new DataView(new ArrayBuffer(2 * text.length));
    for (let i = 0; i < text.length; i++) view.setUint16(2 * i, text.charCodeAt(i), littleEndian);
    return new Uint8Array(view.buffer);
  };
  return { name: 'UTF-16', beyond: undefined, needsDeclaration: false, byteOrderMark: true, encode };
}

export const UTF8: Charset = {
  name: 'UTF-8',
  beyond: undefined,
  needsDeclaration: false,
  byteOrderMark: false,
  encode: (text) => UTF8_ENCODER.encode(text),
};

// Readers disagree on the bytes 0x80 to 0x9F, so those characters get references too.
const LATIN1: Charset = {
  ...UTF8,
  name: 'ISO-8859-1',
  beyond: /[^\0-\x7F\xA0-\xFF]/u,
  needsDeclaration: true,
  encode: singleBytes,
};

const CHARSETS = new Map<string, Charset>([
  ['utf-8', UTF8],
  ['utf-16', utf16(true)],
  ['utf-16le', utf16(true)],
  ['utf-16be', utf16(false)],
  ['iso-8859-1', LATIN1],
  ['latin1', LATIN1],
  ['us-ascii', { ...UTF8, name: 'US-ASCII', beyond: /[^\0-\x7F]/u }],
]);

export function charsetFor(label: string | undefined): Charset {
  if (label === undefined) return UTF8;
  const charset = typeof label === 'string' ? CHARSETS.get(canonicalLabel(label)) : undefined;
  if (charset) return charset;
  throw invalidArgument(`The writer's encoding is UTF-8, UTF-16, ISO-8859-1 or ASCII, not ${describeValue(label)}`);
}
