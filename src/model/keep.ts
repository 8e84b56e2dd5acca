import { detach, SHORTEST_SLICE } from '../support/strings.js';
import {
  type Attribute,
  Comment,
  type Leaf,
  ProcessingInstruction,
  StartElement,
  Text,
  type XmlEvent,
} from './events.js';
import { isSharedIndent } from './indents.js';
import { type Raw, shorthandFor } from './spelling.js';

export type Writable<T> = { -readonly [K in keyof T]: T[K] };

/** Readies an event for a program that may keep it: none of its strings holds the input chunk any longer. */
export function keep<T extends XmlEvent>(event: T): T {
  if (event instanceof StartElement) keepTag(event);
  else if (event instanceof Text || event instanceof Comment || event instanceof ProcessingInstruction) keepLeaf(event);
  return event;
}

export function keepTag(tag: StartElement): void {
  // The tokenizer copies the spelling of a tag without attributes itself.
  if (tag.attributes.length === 0) return;
  keepAttributes(tag.attributes);
  if (typeof tag.raw === 'string' && tag.raw.length >= SHORTEST_SLICE)
    tag.raw = shorthandFor(tag, tag.raw) ?? detach(tag.raw);
}

export function keepAttributes(attributes: readonly Writable<Attribute>[]): void {
  for (let i = 0; i < attributes.length; i++) attributes[i].value = detach(attributes[i].value);
}

export function keepLeaf(leaf: Writable<Leaf>): void {
  if (leaf.raw === leaf.text && (leaf.text.length < SHORTEST_SLICE || isSharedIndent(leaf))) return;
  const text = detach(leaf.text);
  leaf.raw = leaf.raw === leaf.text ? text : keepRaw(leaf.raw);
  leaf.text = text;
}

function keepRaw(raw: Raw): Raw {
  // The tokenizer copies the text of a `Spelling` itself.
  return typeof raw === 'string' ? detach(raw) : raw;
}
