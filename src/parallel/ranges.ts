import { XmlError } from '../model/errors.js';
import { handled } from '../model/promises.js';
import { isSameContext, type LineAndColumn, type OpenTag } from './context.js';
import type { FileBytes } from './file-bytes.js';
import type { Boundary, Range } from './range-feed.js';
import type { Survey } from './survey.js';
import type { Outcome } from './worker.js';

export interface Schedule {
  readonly bytes: FileBytes;
  readonly survey: Survey;
  /** Which part to read, counted from 1, and of how many. */
  readonly part: readonly [number, number];
  readonly rangeSize: number;
  /** How many ranges may be read or wait at once. */
  readonly ahead: number;
  read(range: Range): Promise<Outcome>;
}

const FILE_START: LineAndColumn = { line: 1, column: 1 };

/** Every part works this out for itself, and they all agree. */
function partEdge({ bytes, survey, part: [, count] }: Schedule, index: number): number {
  if (index === 0) return 0;
  const from = Math.max(1, Math.floor((bytes.size / count) * index));
  return (
    (index < count && survey.names.length > 0 ? bytes.findTag(survey.names[0], from, bytes.size) : undefined) ??
    bytes.size
  );
}

/**
 * Reads a part's ranges side by side, and yields their outcomes in order. A range counts only if the one before it has
 * ended exactly at its start, among the same open tags; otherwise it is read again from where that one did end.
 */
export async function* readRanges(schedule: Schedule): AsyncGenerator<Outcome & { readonly offset: number }> {
  const { bytes, survey, rangeSize, read, part } = schedule;
  const [first, last] = [partEdge(schedule, part[0] - 1), partEdge(schedule, part[0])];
  const isUtf8 = survey.encoding === 'UTF-8';
  const queue: { range: Range; isNamed: boolean; outcome: Promise<Outcome> | undefined }[] = [];
  // A later part counts its lines from its own start until a message needs better, since that means reading all before it.
  let planned = { offset: first, ...FILE_START };
  let isPlannedAtTag = true;
  let guess = survey.context;
  let reached: Boundary = { offset: first, context: first === 0 ? [] : survey.context };

  const planNext = (): void => {
    const { offset } = planned;
    const from = Math.min(offset + rangeSize, last);
    let tag: number | undefined;
    for (const name of survey.names)
      tag ??= bytes.findTag(name, from, Math.min(from + Math.max(rangeSize, 4096), last));
    const end = tag ?? from;
    const isCertain = offset === first;
    const range = { ...planned, context: isCertain ? reached.context : guess, end, limit: isCertain ? last : end };
    queue.push({ range, isNamed: tag !== undefined, outcome: isPlannedAtTag ? handled(read(range)) : undefined });
    planned = { offset: end, ...bytes.placeAfter(planned, offset, end, isUtf8) };
    isPlannedAtTag = tag !== undefined;
  };

  let origin = first === 0 ? FILE_START : undefined;
  /** From the part's own counting to the file's. */
  const inFile = <T extends LineAndColumn>(place: T): T => {
    origin ??= bytes.placeAfter(FILE_START, 0, first, isUtf8);
    return {
      ...place,
      line: place.line + origin.line - 1,
      column: place.column + (place.line === 1 ? origin.column - 1 : 0),
    };
  };
  const isOriginal = (tag: OpenTag, depth: number): boolean => tag.text === survey.context[depth]?.text;

  for (;;) {
    while (queue.length < schedule.ahead && planned.offset < last) planNext();
    const next = queue.shift();
    if (!next) return;
    const { range } = next;
    if (reached.offset >= range.end) continue;
    const place = bytes.placeAfter(range, range.offset, reached.offset, isUtf8);
    const actual = { ...range, ...reached, ...place, limit: last };
    const isGuessed = range.offset === reached.offset && isSameContext(range.context, reached.context);
    let outcome = isGuessed ? await next.outcome : undefined;
    if (!outcome || (!outcome.boundary && (outcome.failure || range.limit < last))) outcome = await read(actual);
    if (first > 0 && (outcome.failure || outcome.warnings.length > 0)) {
      const context = actual.context.map((tag, depth) => (isOriginal(tag, depth) ? tag : inFile(tag)));
      outcome = { ...(await read({ ...inFile(actual), context })), boundary: outcome.boundary };
    }
    const { boundary, failure } = outcome;
    const endsPart = boundary?.offset === last && last < bytes.size;
    if (!failure && (!boundary || (endsPart && !isSameContext(boundary.context, survey.context)))) {
      const reason = `Part ${part.join('/')} ends at byte ${last}, which proves to be no boundary between records; read the file whole, or in another number of parts`;
      throw new XmlError('NOT_A_BOUNDARY', reason, bytes.placeAfter(FILE_START, 0, last, isUtf8));
    }
    yield { ...outcome, offset: boundary?.offset ?? range.end };
    if (!boundary) return;
    // Tags that stay open keep their places, which the range may have known only as a guess.
    const known = isGuessed ? range.context : reached.context;
    const context = boundary.context.map((tag, depth) => {
      const isInherited = tag.line === known[depth]?.line && tag.column === known[depth].column;
      return isInherited ? reached.context[depth] : tag;
    });
    reached = { offset: boundary.offset, context };
    if (next.isNamed && boundary.offset === range.end) guess = context;
  }
}
