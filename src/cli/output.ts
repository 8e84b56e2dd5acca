import { once } from 'node:events';
import { fstatSync, writeSync } from 'node:fs';
import type { Pending } from '../model/flow.js';
import { compressing, type FileSink, openFileSink } from '../node/to-file.js';
import { ENDING_SIGNALS, removeUnfinished } from '../node/unfinished.js';
import { handled } from '../support/promises.js';
import { clearProgress } from './progress.js';

const FULL = 64 * 1024;

function isFileOrDevice(): boolean {
  const stats = fstatSync(1);
  return !stats.isFIFO() && !stats.isSocket();
}

export const STANDARD_OUTPUT: FileSink = {
  async write(bytes) {
    if (process.stdout.isTTY) clearProgress();
    // For a file, Node's own stream drops what a short write leaves over.
    if (!process.stdout.isTTY && isFileOrDevice())
      for (let done = 0; done < bytes.length; ) done += writeSync(1, bytes, done);
    else if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
  },
  async end() {},
};

let isGuarded = false;

/** Ctrl-C must leave no half-written file and no progress bar, and still end the process as the shell expects. */
function guardAgainstSignals(): void {
  for (const signal of isGuarded ? [] : ENDING_SIGNALS) {
    process.once(signal, () => {
      removeUnfinished();
      clearProgress();
      process.kill(process.pid, signal);
    });
  }
  isGuarded = true;
}

/** Where a command's text goes: in large pieces while it flows, and at once when the input pauses. */
export class Output {
  private text = '';
  private unwritten = 0;
  private timer: NodeJS.Immediate | undefined = undefined;
  private writing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly sink: FileSink,
    private readonly pending: readonly Pending[],
  ) {}

  static async open(path: string | undefined, gzip: boolean | undefined): Promise<Output> {
    if (path === undefined || path === '-')
      return new Output(gzip ? await compressing(STANDARD_OUTPUT) : STANDARD_OUTPUT, []);
    guardAgainstSignals();
    const pending: Pending[] = [];
    return new Output(await openFileSink(path, gzip, { pending }), pending);
  }

  /** Returns a promise if the caller has to wait. */
  write(text: string): Promise<void> | undefined {
    this.text += text;
    if (this.text.length >= FULL) return this.flush();
    this.timer ??= setImmediate(() => void this.flush());
    return this.unwritten >= FULL ? this.writing : undefined;
  }

  flush(): Promise<void> {
    const bytes = Buffer.from(this.text);
    clearImmediate(this.timer);
    this.timer = undefined;
    this.text = '';
    this.unwritten += bytes.length;
    const send = async (): Promise<void> => {
      if (bytes.length > 0) await this.sink.write(bytes);
      this.unwritten -= bytes.length;
    };
    this.writing = handled(this.writing.then(send));
    return this.writing;
  }

  /** A file appears only if all went well. */
  async close(isComplete: boolean): Promise<void> {
    let appears = false;
    try {
      await this.flush();
      await this.sink.end();
      appears = isComplete;
    } finally {
      for (const file of this.pending) await (appears ? file.commit() : file.rollback());
    }
  }
}
