import { fileURLToPath } from 'node:url';
import { type Job, Stage } from '../model/flow.js';
import { checkKeys } from '../model/options.js';
import type { WarningOptions } from '../model/warnings.js';
import { UTF8 } from '../output/charset.js';
import { createEncoder, OUTPUT_PIECES } from '../output/destination.js';
import { Printer, type PrintOptions } from '../output/printer.js';
import { write } from '../stages/writer.js';
import { type ByteSink, CoalescingSink } from './coalescing.js';
import { checkPath } from './file.js';
import { openOutputFile } from './output-file.js';

export interface FileOptions extends PrintOptions, WarningOptions {
  /** Compresses the output. By default, a name that ends in `.gz` does. */
  readonly gzip?: boolean | undefined;
}

const FILE_KEYS = ['indent', 'encoding', 'declaration', 'replacement', 'fragment', 'gzip', 'onWarning'];

/** A writer whose file appears only when the whole run has succeeded. It may be the file that is being read. */
export function toFile(path: string | URL, options: FileOptions = {}): Stage<undefined> {
  checkPath(path, 'toFile()');
  checkKeys(options, FILE_KEYS, 'toFile()');
  const name = typeof path === 'string' ? path : fileURLToPath(path);
  const { charset } = new Printer(options);
  return new Stage(
    async (input, output, job) => {
      const sink = new CoalescingSink(await openFileSink(name, options.gzip, job));
      const encode = charset === UTF8 ? (text: string): string => text : createEncoder(charset);
      await write(input, output, job, options, () => ({
        output: (text) => sink.write(encode(text)),
        [OUTPUT_PIECES]: (pieces) => sink.writePieces(pieces),
        finalize: () => sink.end(),
        // A pipe's reader gets all that came before the fault.
        abort: () => (job.signal?.aborted ? undefined : sink.flush()),
      }));
      return undefined;
    },
    { takesFragment: options.fragment },
  );
}

/** Opens a file that the job commits. */
export async function openFileSink(
  path: string,
  gzip: boolean | undefined,
  job: Pick<Job, 'pending'>,
): Promise<ByteSink> {
  const file = await openOutputFile(path);
  job.pending.push(file);
  const target: ByteSink = { write: (bytes) => file.write(bytes), end: () => file.close() };
  return (gzip ?? /\.gz$/i.test(path)) ? compressing(target) : target;
}

export async function compressing(target: ByteSink): Promise<ByteSink> {
  const { createGzip } = await import('node:zlib');
  const deflater = createGzip();
  const output: Buffer[] = [];
  deflater.on('data', (chunk) => output.push(chunk));
  const pass = async (start: (done: () => void) => void): Promise<void> => {
    await new Promise<void>((resolve, reject) => {
      deflater.removeAllListeners('error').on('error', reject);
      start(resolve);
    });
    if (output.length > 0) await target.write(Buffer.concat(output.splice(0)));
  };
  return {
    write: (bytes) => pass((done) => deflater.write(bytes, done)),
    end: () => pass((done) => deflater.once('end', done).end()).then(target.end),
  };
}
