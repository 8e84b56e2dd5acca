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
