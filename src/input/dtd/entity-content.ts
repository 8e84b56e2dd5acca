import { XmlError } from '../../model/errors.js';
import type { KnownName } from '../tokens/name-table.js';
import type { TokenSink } from '../tokens/token-sink.js';
import { Tokenizer } from '../tokens/tokenizer.js';

/** Stands in text for a reference that is resolved later. XML cannot contain it. */
export const PLACEHOLDER = '\uFFFF';

/** A piece of an entity's content: plain text, a reference to another entity, or markup. */
export type Token =
  | string
  | { readonly kind: 'reference'; readonly name: string }
  | { readonly kind: 'start'; readonly name: KnownName; readonly attributes: [KnownName, string][] }
  | { readonly kind: 'end'; readonly name: KnownName }
  | { readonly kind: 'cdata' | 'comment'; readonly text: string }
  | { readonly kind: 'instruction'; readonly target: string; readonly text: string };

/** Tokenizes an entity's replacement text, which must be well-formed on its own. */
export function tokenizeFragment(text: string, inAttribute: (entity: string) => string): Token[] {
  const tokens: Token[] = [];
  let references: string[] = [];
  let attributes: [KnownName, string][] = [];
  const refuse = (reason: string): never => {
    throw new XmlError('MALFORMED', reason);
  };
  const sink: TokenSink = {
    text(content) {
      for (const [i, part] of content.split(PLACEHOLDER).entries()) {
        if (i > 0) tokens.push({ kind: 'reference', name: references[i - 1] });
        if (part) tokens.push(part);
      }
      references = [];
    },
    plainText: (chunk, start, end) => tokens.push(chunk.slice(start, end)),
    cdata: (content) => tokens.push({ kind: 'cdata', text: content }),
    comment: (content) => tokens.push({ kind: 'comment', text: content }),
    instruction: (target, content) => tokens.push({ kind: 'instruction', target, text: content }),
    attribute: (name, value) => attributes.push([name, value]),
    startTag(name, empty) {
      tokens.push({ kind: 'start', name, attributes });
      attributes = [];
      if (empty) tokens.push({ kind: 'end', name });
    },
    endTag: (name) => tokens.push({ kind: 'end', name }),
    entity(name, isAttribute) {
      if (isAttribute) return inAttribute(name);
      references.push(name);
      return PLACEHOLDER;
    },
    repairable: (_code, reason) => refuse(reason),
    doctype: () => refuse('A doctype is out of place'),
    declaration: () => refuse('An XML declaration is out of place'),
    space: () => refuse('The tags are not balanced'),
    nextDocument: () => refuse('The tags are not balanced'),
  };
  const tokenizer = new Tokenizer(sink, Number.POSITIVE_INFINITY);
  tokenizer.feed('<entity>');
  // A carriage return here came from a character reference, and must not be taken for a line end.
  for (const [i, part] of text.split('\r').entries()) {
    if (i > 0) tokenizer.feed(tokenizer.inText ? '&#13;' : ' ');
    tokenizer.feed(part);
  }
  if (!tokenizer.inText || tokenizer.openTags.length !== 1) refuse('A tag, comment or reference is left open');
  tokenizer.feed('</entity>');
  return tokens.slice(1, -1);
}
