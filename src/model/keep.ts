import { detach, SHORTEST_SLICE } from '../support/strings.js';
import { fieldsOfTag, isAssigned, noteFields } from './assignments.js';
import { type Attribute, EndElement, type Leaf, StartElement, Text, type XmlEvent } from './events.js';
import { isSharedIndent } from './indents.js';
import { isShorthand, Spelling, shorthandFor } from './spelling.js';

export type Writable<T> = { -readonly [K in keyof T]: T[K] };

/**
 * Readies an event for a program that may keep it: none of its strings holds the input chunk any longer, and the
 * writer will notice an assignment to its fields.
 */
export function keep<T extends XmlEvent>(given: T): T {
  const event: XmlEvent = given;
  if (event instanceof StartElement) keepTag(event);
  else if (event instanceof Text) keepLeaf(event);
  else if (event instanceof EndElement) return given;
  else if (event.type === 'comment' || event.type === 'processingInstruction') keepLeaf(event);
  else if (event.type !== 'endDocument') noteFields(event);
  return given;
}

export function keepTag(tag: StartElement): void {
  const { raw } = tag;
  if (typeof raw !== 'string') {
    if (raw?.fields !== undefined) return;
    keepAttributes(tag.attributes);
    if (raw !== undefined) noteFields(tag);
  } else if (raw.length === tag.name.length + 2) tag.raw = '>';
  else if (!isShorthand(raw)) {
    keepAttributes(tag.attributes);
    tag.raw = shorthandFor(tag, raw) ?? new Spelling(detach(raw)).standingFor(fieldsOfTag(tag));
  }
}

export function keepAttributes(attributes: readonly Writable<Attribute>[]): void {
  for (let i = 0; i < attributes.length; i++) attributes[i].value = detach(attributes[i].value);
}

export function keepLeaf(leaf: Leaf): void {
  const { raw, text } = leaf;
  if (raw === text) {
    if (text.length >= SHORTEST_SLICE && !isSharedIndent(leaf)) leaf.raw = (leaf as Writable<Leaf>).text = detach(text);
    return;
  }
  if ((typeof raw === 'object' && raw.fields !== undefined) || isAssigned(leaf)) return;
  (leaf as Writable<Leaf>).text = detach(text);
  // The tokenizer copies the text of a `Spelling` itself.
  if (typeof raw === 'string') leaf.raw = detach(raw);
  if (raw !== undefined) noteFields(leaf);
}
