// What few reads come to: bad records, long texts, and looking far ahead.
export { joinParts } from './long-texts.js';
export { PackedEvents } from './packed-events.js';
export { sift, sourceOfLast, withSkipHint } from './sieve/sifting.js';
export { textRounds } from './text-chunks.js';
