import type { RuleHost } from './host.js';

interface Entry<T> {
  readonly value: T;
  /** The element that it belongs to: its depth, and the index of its start tag. */
  readonly depth: number;
  readonly start: number;
}

/** Values that last until their element ends. They are removed when the stack is next used, so an end tag costs nothing. */
export class ScopedStack<T> {
  private readonly entries: Entry<T>[] = [];

  constructor(private readonly host: RuleHost) {}

  /** How many values an action at this depth sees. */
  sizeAt(depth: number): number {
    const { entries } = this;
    const { visibleDepth, starts } = this.host;
    for (
      let top = entries.at(-1);
      top && (top.depth > visibleDepth || starts[top.depth] !== top.start);
      top = entries.at(-1)
    ) {
      entries.pop();
    }
    let size = entries.length;
    while (size > 0 && entries[size - 1].depth > depth) size--;
    return size;
  }

  push(value: T, depth: number): void {
    this.entries.splice(this.sizeAt(depth), 0, { value, depth, start: this.host.starts[depth] });
  }

  peek(depth: number, below = 0): Entry<T> | undefined {
    return this.entries[this.sizeAt(depth) - 1 - below];
  }

  pop(depth: number): Entry<T> | undefined {
    const size = this.sizeAt(depth);
    return size === 0 ? undefined : this.entries.splice(size - 1, 1)[0];
  }
}
