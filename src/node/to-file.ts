import { fileURLToPath } from 'node:url';
import { type Job, Stage } from '../model/flow.js';
import { checkKeys } from '../model/options.js';
import type { WarningOptions } from '../model/warnings.js';
import { createEncoder } from '../output/destination.js';
import { Printer, type PrintOptions } from '../output/printer.js';
import { write } from '../stages/writer.js';
import { handled } from '../support/promises.js';
import { checkPath } from './file.js';
import { openOutputFile } from './output-file.js';

export interface FileOptions extends PrintOptions, WarningOptions {
  /** Compresses the output. By default, a name that ends in `.gz` does. */
  readonly gzip?: boolean | undefined;
}

const FILE_KEYS = ['indent', 'encoding', 'declaration', 'replacement', 'gzip', 'onWarning'];

/** A writer whose file appears only when the whole run has succeeded. It may be the file that is being read. */
export function toFile(path: string | URL, options: FileOptions = {}): Stage<undefined> {
  checkPath(path, 'toFile()');
  checkKeys(options, FILE_KEYS, 'toFile()');
  const name = typeof path === 'string' ? path : fileURLToPath(path);
  const { charset } = new Printer(options);
  return new Stage(async (input, output, job) => {
    const sink = await openFileSink(name, options.gzip, job);
    const encode = charset.name === 'UTF-8' ? (text: string): Uint8Array => Buffer.from(text) : createEncoder(charset);
    await write(input, output, job, options, () => ({
      output: (text) => sink.write(encode(text)),
      finalize: sink.end,
    }));
    return undefined;
  });
}

export interface FileSink {
  write(bytes: Uint8Array): Promise<void>;
  end(): Promise<void>;
}

/** Opens a file that the job commits. One write stays under way while the next piece is being made. */
export async function openFileSink(
  path: string,
  gzip: boolean | undefined,
  job: Pick<Job, 'pending'>,
): Promise<FileSink> {
  const file = await openOutputFile(path);
  job.pending.push(file);
  const target: FileSink = { write: (bytes) => file.write(bytes), end: () => file.close() };
  const sink = (gzip ?? /\.gz$/i.test(path)) ? await compressing(target) : target;
  let writing: Promise<void> | undefined;
  return {
    async write(bytes) {
      await writing;
      writing = handled(sink.write(bytes));
    },
    async end() {
      await writing;
      await sink.end();
    },
  };
}

export async function compressing(target: FileSink): Promise<FileSink> {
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
