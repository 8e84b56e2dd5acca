import { NC_NAME } from '../../model/names.js';
import { ILLEGAL_CHARACTER } from '../../support/strings.js';

export const PREDEFINED: ReadonlyMap<string, string> = new Map([
  ['amp', '&'],
  ['lt', '<'],
  ['gt', '>'],
  ['quot', '"'],
  ['apos', "'"],
]);

const REFERENCE_BODY = `#[0-9]+|#x[0-9a-fA-F]+|${NC_NAME}`;
const WHOLE_BODY = new RegExp(`^(?:${REFERENCE_BODY})$`, 'u');

/** Every `&`, with what stands between it and its `;` in group 1 if it opens a reference. */
export const AMPERSANDS = new RegExp(`&(?:(${REFERENCE_BODY});)?`, 'gu');

export function isReference(body: string): boolean {
  return WHOLE_BODY.test(body);
}

/** The character that `#65` or `#x41` stands for, if XML allows it. */
export function referencedCharacter(body: string): string | undefined {
  const code = body[1] === 'x' ? Number.parseInt(body.slice(2), 16) : Number(body.slice(1));
  if (!(code <= 0x10ffff)) return undefined;
  const character = String.fromCodePoint(code);
  return ILLEGAL_CHARACTER.test(character) ? undefined : character;
}

export const BARE_AMPERSAND = 'A bare "&" must be written "&amp;"';

export function illegalReference(body: string): string {
  return `&${body}; refers to a character that XML does not allow`;
}
