import type { Batch, Feed, Outlet, Producer, Reading } from '../model/flow.js';
import { Marks } from '../model/marks.js';

/** A feed that sends each batch on when its reader is done with it. */
export class Forwarding implements Feed, Producer {
  private last: Batch | undefined = undefined;
  private reading: Reading | undefined = undefined;
  private readonly marks = new Marks();

  constructor(
    private readonly input: Feed,
    private readonly output: Outlet,
  ) {
    output.producer = this;
  }

  async next(): Promise<Batch | undefined> {
    const { last } = this;
    this.last = undefined;
    if (last) await this.marks.write(this.output, last);
    this.last = await this.input.next();
    return this.last;
  }

  /** For a reader that was closed: the next stage gets what it had passed, and can tell whether that is a document. */
  async finish(): Promise<void> {
    const { last, reading } = this;
    if (last) await this.marks.write(this.output, last.slice(0, Math.max(1, last.length - (reading?.unread ?? 0))));
  }

  close(): Promise<void> {
    return this.input.close();
  }

  readBy(reading: Reading): void {
    this.reading = reading;
    this.input.readBy?.(reading);
  }

  defer(callback: () => void): boolean {
    const { last, reading } = this;
    if (last === undefined) return this.input.defer?.(callback) ?? false;
    this.marks.add(last.length - (reading?.unread ?? 0), callback);
    return true;
  }
}
