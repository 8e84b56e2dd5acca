import { describeValue, invalidArgument } from '../model/errors.js';
import type { XmlEvent } from '../model/events.js';
import { keep } from '../model/keep.js';

/** A classic SAX handler. Where it is driven by a stage, a promise that a method returns is awaited. */
export interface SaxHandler<R = unknown> {
  startDocument?(): unknown;
  /** All between `<!DOCTYPE` and `>`. */
  doctype?(text: string): unknown;
  /** The name as written, and the attributes with `xmlns` ones among them. */
  startElement?(name: string, attributes: Record<string, string>): unknown;
  endElement?(name: string): unknown;
  characters?(text: string): unknown;
  /** Without this method, a CDATA section goes to `characters`. */
  cdata?(text: string): unknown;
  comment?(text: string): unknown;
  processingInstruction?(target: string, text: string): unknown;
  /** Its value is the result. */
  endDocument?(): R | PromiseLike<R>;
}

const METHODS = [
  'startElement',
  'endElement',
  'characters',
  'cdata',
  'comment',
  'processingInstruction',
  'doctype',
  'startDocument',
  'endDocument',
];

export function checkSaxHandler(handler: unknown): void {
  if (METHODS.some((name) => typeof (handler as Record<string, unknown> | null)?.[name] === 'function')) return;
  throw invalidArgument(`A SAX handler needs one of ${METHODS.join(', ')}; ${describeValue(handler)} has none`);
}

/** Calls the method for an event, and returns what it does. */
export function callSax(handler: SaxHandler, given: XmlEvent): unknown {
  const event = keep(given);
  switch (event.type) {
    case 'startElement':
      return handler.startElement?.(
        event.name,
        Object.fromEntries(event.attributes.map(({ name, value }) => [name, value])),
      );
    case 'endElement':
      return handler.endElement?.(event.name);
    case 'text':
      return event.cdata && handler.cdata ? handler.cdata(event.text) : handler.characters?.(event.text);
    case 'processingInstruction':
      return handler.processingInstruction?.(event.target, event.text);
    case 'comment':
    case 'doctype':
      return handler[event.type]?.(event.text);
    default:
      return handler[event.type]?.();
  }
}
