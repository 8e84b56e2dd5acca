import { Element } from '../tree/element.js';

function asJson(_key: string, value: unknown): unknown {
  if (value instanceof Map) return Object.fromEntries(value);
  return value instanceof Set ? [...value] : typeof value === 'bigint' ? String(value) : value;
}

/** How a handler's result is written. */
export function resultLine(result: unknown): string {
  if (result === undefined) return '';
  const isPlain = typeof result !== 'object' || result instanceof Element;
  return `${isPlain ? result : JSON.stringify(result, asJson)}\n`;
}
