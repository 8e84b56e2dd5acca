import type { Batch } from '../../model/batch.js';
import { describeValue, excerpt, invalidArgument, XmlError } from '../../model/errors.js';
import { closedError, type Feed } from '../../model/flow.js';
import type { ReadOptions } from '../../model/options.js';
import { type Failure, Interrupter, isThenable } from '../../support/promises.js';
import { sizes } from '../../support/sizes.js';
import { Parser } from '../parser.js';
import { type Chunks, openSource, type Source, toChunk } from './source.js';

/** A source that never waits would starve timers and sockets, and with them the abort signal. */
const PIECES_BETWEEN_PAUSES = 256;

const FILE_NAME = /^[^<>{}\n]{1,1000}$/;

/** Reads a source as far as the next batch of events, and no further. */
export class SourceFeed implements Feed {
  private readonly chunks: Chunks;
  private readonly parser: Parser;
  private readonly interrupter = new Interrupter();
  private chunk: string | Uint8Array = '';
  private offset = 0;
  private bytes = 0;
  private pieces = 0;
  private pieceSize = sizes.chunk;
  private lastBatch: Batch = [];
  private busy = false;
  private ended = false;
  private failure: Failure | undefined = undefined;
  private released: Promise<void> | undefined = undefined;

  constructor(
    source: Source,
    private readonly options: ReadOptions,
    manyDocuments = false,
  ) {
    if (typeof source === 'string') this.failure = fileNameSlip(source);
    this.chunks = openSource(source);
    try {
      this.parser = new Parser(options, { manyDocuments, charset: this.chunks.charset });
    } catch (error) {
      void this.release();
      throw error;
    }
  }

  async next(): Promise<Batch | undefined> {
    for (;;) {
      if (this.interrupter.failure) throw this.interrupter.failure.error;
      const batch = this.parser.take();
      if (batch) {
        this.lastBatch = batch;
        return batch;
      }
      if (this.failure) throw this.failure.error;
      if (this.ended) return undefined;
      try {
        const waiting = this.offset < this.chunk.length ? this.parsePiece() : this.readChunk();
        if (waiting) await waiting;
      } catch (error) {
        this.failure = { error: this.locate(error) };
      }
      if (this.failure || this.ended) await this.release();
    }
  }

  close(): Promise<void> {
    this.interrupter.interrupt(closedError());
    return this.release();
  }

  private parsePiece(): Promise<void> | undefined {
    if (++this.pieces % PIECES_BETWEEN_PAUSES === 0) return new Promise((resolve) => setTimeout(resolve));
    const { chunk, offset } = this;
    const end = Math.min(offset + this.nextPieceSize(), chunk.length);
    this.offset = end;
    this.bytes += end - offset;
    this.options.onProgress?.(this.chunks.progress?.() ?? { bytes: this.bytes, total: this.chunks.total });
    if (end - offset === chunk.length) return this.parser.write(chunk);
    return this.parser.write(typeof chunk === 'string' ? chunk.slice(offset, end) : chunk.subarray(offset, end));
  }

  /** Where many events are made, a piece is shorter, so that they die young. */
  private nextPieceSize(): number {
    const made = this.lastBatch.reduce((count, { store }) => count + store.madeCount, 1);
    const fitting = Math.max((this.pieceSize * sizes.batch) / (2 * made), sizes.chunk / 6);
    this.lastBatch = [];
    this.pieceSize = Math.ceil(Math.min(fitting, sizes.chunk));
    return this.pieceSize;
  }

  private readChunk(): Promise<void> | undefined {
    const step = this.chunks.next();
    if (!isThenable(step)) return this.accept(step);
    this.busy = true;
    return this.interrupter.race(step).then((settled) => {
      this.busy = false;
      return this.accept(settled as IteratorResult<unknown>);
    });
  }

  private accept({ done, value }: { done?: boolean | undefined; value?: unknown }): Promise<void> | undefined {
    if (done) {
      this.ended = true;
      return this.parser.end();
    }
    const chunk = toChunk(value);
    if (chunk === undefined) throw invalidArgument(`A source must give text or bytes, not ${describeValue(value)}`);
    this.chunk = chunk;
    this.offset = 0;
    return undefined;
  }

  /** A fault that the source found in its data, as gzip's, happened where the parser stands. */
  private locate(error: unknown): unknown {
    if (!(error instanceof XmlError) || error.line || !['TRUNCATED', 'MALFORMED'].includes(error.code)) return error;
    try {
      this.parser.flush();
    } catch (earlier) {
      return earlier;
    }
    return new XmlError(error.code, error.reason, this.parser.builder.tokenizer.here(1), { cause: error.cause });
  }

  private release(): Promise<void> {
    this.chunk = '';
    this.lastBatch = [];
    this.released ??= (async () => {
      try {
        await this.chunks.release(this.busy);
      } catch {
        // The reading is over, and its own outcome is the one to report.
      }
    })();
    return this.released;
  }
}

function fileNameSlip(text: string): Failure | undefined {
  if (!FILE_NAME.test(text) || !/[./\\]/.test(text) || text[0] === '[') return undefined;
  const name = JSON.stringify(excerpt(text));
  const remedy = /^https?:/.test(text) ? `await fetch(${name})` : `file(${name}) from 'xml-essex/node'`;
  const reason = `A string is XML text, never a path or an address; to read ${name}, pass ${remedy}`;
  return { error: new XmlError('NOT_XML', reason, { line: 1, column: 1, path: '/' }) };
}
