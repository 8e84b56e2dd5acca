import type { Batch, Feed } from '../model/flow.js';
import { Balancer } from '../output/balancer.js';
import type { Operation } from './gate.js';
import type { Reader } from './reader.js';

/** What a reader has not read yet, as a document: the tags that are open come first. Its rules go on firing. */
export class ReaderFeed implements Feed {
  private readonly balancer = new Balancer();
  /** The reader had not begun, so its events are a document as they are. */
  private isWhole = false;
  private readonly marks: { after: number; readonly callback: () => void }[] = [];
  private state: 'new' | 'reading' | 'done' = 'new';

  constructor(private readonly reader: Reader) {}

  next(): Promise<Batch | undefined> {
    const rest = this.takeMarked();
    if (rest) return Promise.resolve(rest);
    if (this.state === 'done') return Promise.resolve(undefined);
    return this.reader.session.gate.run(this.readBatch(), (batch) => batch);
  }

  defer(callback: () => void): boolean {
    const { cursor } = this.reader.session;
    if (!cursor.hasRules || cursor.rules.running === 0) return false;
    this.marks.push({ after: this.balancer.events.length, callback });
    return true;
  }

  /** The events up to the next mark, after the callbacks that are due. */
  private takeMarked(): Batch | undefined {
    const { marks, balancer } = this;
    while (marks[0]?.after === 0) marks.shift()?.callback();
    if (marks.length === 0) return balancer.isEmpty ? undefined : balancer.take();
    const [{ after }] = marks;
    for (const mark of marks) mark.after -= after;
    return balancer.events.splice(0, after);
  }

  close(): Promise<void> {
    return this.state === 'done' ? Promise.resolve() : this.reader.close();
  }

  private *readBatch(): Operation<Batch | undefined> {
    const { session, view } = this.reader;
    const { cursor } = session;
    if (this.state === 'new') {
      yield* session.tidy();
      if (session.isOver(view)) return undefined;
      this.state = 'reading';
      cursor.isDraining = view.depth === 0;
      this.isWhole = cursor.index === 0 && !cursor.isFilter;
      if (cursor.index > 0) for (const tag of cursor.tags.slice(view.depth, cursor.depth + 1)) this.balancer.add(tag);
    }
    const { balancer } = this;
    const outer = cursor.sink;
    do {
      if (cursor.index === cursor.end && balancer.events.length === 0) yield cursor.load();
      const { index: from, end } = cursor;
      // With nothing to check and no rule to fire, the events go on as they are.
      if (this.isWhole && !cursor.hasRules) {
        cursor.advance(end, 0);
        if (cursor.eof) this.state = 'done';
        return cursor.slice(from, end);
      }
      cursor.sink = this.isWhole ? { add: (event) => balancer.events.push(event) } : balancer;
      for (let waiting = cursor.advance(end, view.depth); waiting; waiting = cursor.advance(end, view.depth))
        yield waiting;
      cursor.sink = outer;
      if (cursor.isAtEndOf(view.depth)) {
        balancer.add(cursor.at(cursor.index));
        balancer.finish();
        view.ended = true;
      }
    } while (balancer.events.length === 0);
    if (session.isOver(view)) this.state = 'done';
    return this.takeMarked();
  }
}
