import type { Batch, Outlet } from './flow.js';

/** Callbacks that wait for a place in a stage's output: each runs when the later stages have had all before it. */
export class Marks {
  private waiting: { readonly after: number; readonly callback: () => void }[] = [];

  get isEmpty(): boolean {
    return this.waiting.length === 0;
  }

  /** `after` counts the events of the next batch that come first. */
  add(after: number, callback: () => void): void {
    this.waiting.push({ after, callback });
  }

  /** Writes a batch, cut at each mark. */
  async write(outlet: Outlet | undefined, batch: Batch): Promise<void> {
    let from = 0;
    for (const { after, callback } of this.waiting.splice(0)) {
      if (after > from) await outlet?.write(batch.slice(from, after));
      from = Math.max(from, after);
      callback();
    }
    if (from < batch.length) await outlet?.write(from === 0 ? batch : batch.slice(from));
  }
}
