import { XmlError } from '../../model/errors.js';
import type { ParseOptions } from '../../model/options.js';
import { ignore } from '../../support/promises.js';
import { Parser, type ParserMode } from '../parser.js';
import { bareReason, describeWays, type Remedy, remediesOf } from '../tokens/hints.js';
import { toChunk } from './source.js';

const MOST_TRIED = 128 * 1024;

/** Keeps the start of an input, so that an error there suggests only what has been seen to read it. */
export class Trial {
  private readonly chunks: (string | Uint8Array)[] = [];
  private size = 0;

  constructor(
    private readonly options: ParseOptions,
    private readonly mode: ParserMode,
  ) {}

  /** Unless a chunk `lasts`, the source may use its memory again. */
  add(chunk: string | Uint8Array, lasts: boolean): void {
    const room = MOST_TRIED - this.size;
    this.size += chunk.length;
    if (room <= 0) return;
    if (typeof chunk === 'string') this.chunks.push(chunk.slice(0, room));
    else this.chunks.push(lasts ? chunk.subarray(0, room) : new Uint8Array(chunk.subarray(0, room)));
  }

  /** `offset` is how far the input was read, and `whole` all of it if that is at hand. */
  async verify(
    error: XmlError,
    offset: number,
    isEnded: boolean,
    whole: readonly unknown[] | undefined,
  ): Promise<XmlError> {
    const remedies = remediesOf(error);
    if (remedies.length === 0 || offset > MOST_TRIED) return error;
    const trial = whole ? new Trial(this.options, this.mode) : this;
    for (const chunk of whole ?? []) trial.add(toChunk(chunk) ?? '', true);
    const ways = await trial.waysFrom([], remedies, (isEnded || whole !== undefined) && trial.size <= MOST_TRIED);
    const least = ways.filter(
      (way, i) =>
        !ways.some(
          (other, j) => j !== i && other.every((each) => way.includes(each)) && (other.length < way.length || j < i),
        ),
    );
    return new XmlError(
      error.code,
      bareReason(error) + describeWays(least),
      error,
      error.cause ? { cause: error.cause } : undefined,
    );
  }

  private async waysFrom(
    chosen: readonly Remedy[],
    remedies: readonly Remedy[],
    isWhole: boolean,
  ): Promise<Remedy[][]> {
    const ways: Remedy[][] = [];
    for (const remedy of remedies.filter((each) => !chosen.includes(each))) {
      const way = [...chosen, remedy];
      try {
        await this.read(way, isWhole);
        ways.push(way);
      } catch (error) {
        ways.push(...(await this.waysFrom(way, remediesOf(error), isWhole)));
      }
    }
    return ways;
  }

  private async read(way: readonly Remedy[], isWhole: boolean): Promise<void> {
    const { options, mode } = this;
    const recover = options.recover || way.includes('recover') ? ignore : undefined;
    const fragment = options.fragment || way.includes('fragment');
    const parser = new Parser(
      { ...options, strict: options.strict && !recover, recover, fragment, onWarning: ignore },
      { ...mode, manyDocuments: mode.manyDocuments || way.includes('documents'), bindsAll: way.includes('namespaces') },
    );
    for (const chunk of this.chunks) await parser.write(chunk);
    try {
      await parser.end();
    } catch (error) {
      // A start may be cut anywhere.
      if (isWhole || !(error instanceof XmlError) || !['TRUNCATED', 'ENCODING'].includes(error.code)) throw error;
    }
  }
}
