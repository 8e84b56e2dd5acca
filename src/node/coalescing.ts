import { handled } from '../support/promises.js';

const ROOM = 1024 * 1024;

/** Takes bytes, and is done with them when its promise resolves. */
export interface ByteSink {
  write(bytes: Uint8Array): Promise<void>;
  end(): Promise<void>;
}

/** Writes at once if the sink is idle. What comes while it is busy is collected, and goes in one piece. */
export class CoalescingSink {
  /** One is filled while the other is written. New ones would cost more than the writing. */
  private filling = Buffer.allocUnsafeSlow(ROOM);
  private spare = Buffer.allocUnsafeSlow(ROOM);
  private length = 0;
  /** The write under way. After a failure it stays. */
  private writing: Promise<void> | undefined = undefined;
  private hasFailed = false;

  constructor(private readonly sink: ByteSink) {}

  /** Returns a promise if the caller has to wait. What it writes meanwhile is kept in order all the same. */
  write(data: string | Uint8Array, encoding: 'utf8' | 'latin1' = 'utf8'): Promise<void> | undefined {
    const isText = typeof data === 'string';
    const most = isText && encoding === 'utf8' ? 3 * data.length : data.length;
    if (this.length + most > this.filling.length) this.grow(isText ? Buffer.byteLength(data, encoding) : most);
    if (isText) this.length += this.filling.write(data, this.length, encoding);
    else {
      this.filling.set(data, this.length);
      this.length += data.length;
    }
    if (this.writing === undefined) this.send();
    return this.hasFailed || this.length >= ROOM / 2 ? this.writing : undefined;
  }

  async flush(): Promise<void> {
    while (this.writing) await this.writing;
  }

  async end(): Promise<void> {
    await this.flush();
    await this.sink.end();
  }

  private grow(more: number): void {
    if (this.length + more <= this.filling.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * this.length + more);
    this.filling.copy(larger, 0, 0, this.length);
    this.filling = larger;
  }

  private send(): void {
    const { filling, length } = this;
    this.writing = undefined;
    if (length === 0) return;
    this.filling = this.spare;
    if (filling.length === ROOM) this.spare = filling;
    else this.spare = Buffer.allocUnsafeSlow(ROOM);
    this.length = 0;
    const fail = (error: unknown): never => {
      this.hasFailed = true;
      throw error;
    };
    this.writing = handled(this.sink.write(filling.subarray(0, length)).then(() => this.send(), fail));
  }
}
