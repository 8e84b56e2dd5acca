import { Comment, ProcessingInstruction, Text, type XmlEvent } from '../../model/events.js';
import { PLACEHOLDER, type Token } from '../dtd/entity-content.js';
import type { KnownName } from '../tokens/name-table.js';
import type { TagBuilder } from './tag-builder.js';

interface Surroundings {
  readonly tags: TagBuilder;
  tokensOf(entity: string): readonly Token[];
  beforeStart(name: KnownName): void;
}

/** The events for a text with a placeholder for each of `references`. Adjacent text becomes one event. */
export function expandText(text: string, references: readonly string[], around: Surroundings): XmlEvent[] {
  const { tags } = around;
  const events: XmlEvent[] = [];
  let pendingText = '';
  const flushText = (): void => {
    if (pendingText !== '') events.push(new Text(pendingText, false, undefined));
    pendingText = '';
  };
  // The recursion is as deep as the entities are nested, which is limited.
  const replay = (token: Token): void => {
    if (typeof token === 'string') {
      pendingText += token;
      return;
    }
    if (token.kind === 'reference') {
      for (const inner of around.tokensOf(token.name)) replay(inner);
      return;
    }
    flushText();
    if (token.kind === 'start') {
      for (const [name, value] of token.attributes) tags.attribute(name, value);
      around.beforeStart(token.name);
      events.push(tags.start(token.name, undefined));
    } else if (token.kind === 'end') events.push(tags.end(token.name, `</${token.name.name}>`));
    else if (token.kind === 'instruction') events.push(new ProcessingInstruction(token.target, token.text, undefined));
    else
      events.push(token.kind === 'cdata' ? new Text(token.text, true, undefined) : new Comment(token.text, undefined));
  };
  for (const [i, part] of text.split(PLACEHOLDER).entries()) {
    if (i > 0) replay({ kind: 'reference', name: references[i - 1] });
    replay(part);
  }
  flushText();
  return events;
}
