import type { ReadOptions } from '../model/options.js';
import { Cursor } from './cursor.js';
import { type Input, openInput } from './open.js';
import { Reader } from './reader.js';
import { Session } from './session.js';

/** A reader for one document. Nothing is read until a call needs it. */
export function read(source: Input, options: ReadOptions = {}): Reader {
  const opened = openInput(source, options, 'read');
  const session = new Session(new Cursor(opened.feed, opened.options, opened.signal));
  return new Reader(session, session.document, false);
}
