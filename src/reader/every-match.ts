import { compilePattern } from '../pattern/compile/plan.js';
import { feedOf } from './open.js';
import type { Reader } from './reader.js';

/**
 * As `each`, but with the matches inside other matches too, as XPath has them. They come a list at a time.
 * Without `builds` an element comes as its start tag, so that it may be of any size.
 */
export async function* everyMatch(xml: Reader, pattern: string, builds = true): AsyncGenerator<unknown[], void> {
  const { parts } = compilePattern(pattern, xml.reads.cursor.options, { confined: false });
  const wantsElements = builds && [...parts.values()].includes('node');
  const found: unknown[] = [];
  xml.on(pattern, (match, ctx) => {
    const isElement = wantsElements && typeof match === 'object' && match.type === 'startElement';
    return isElement ? ctx.element().then((element) => found.push(element)) : found.push(match);
  });
  const feed = feedOf(xml);
  try {
    while (await feed.next()) yield found.splice(0);
  } catch (error) {
    yield found.splice(0);
    throw error;
  } finally {
    await feed.close();
  }
}
