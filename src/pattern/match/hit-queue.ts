import { type Hit, hitOrder } from './hit.js';

/** The hits that nobody has taken yet, in document order. */
export class HitQueue {
  private hits: Hit[] = [];
  private head = 0;
  /** Hits that are taken will be put back. */
  private isMarked = false;

  get size(): number {
    return this.hits.length - this.head;
  }

  get first(): Hit | undefined {
    return this.head < this.hits.length ? this.hits[this.head] : undefined;
  }

  /** Only the hits of one event can come out of order. */
  add(hit: Hit): void {
    const { hits } = this;
    let at = hits.length;
    while (at > this.head && hits[at - 1].index === hit.index && hitOrder(hits[at - 1], hit) > 0) at--;
    if (at === hits.length) hits.push(hit);
    else hits.splice(at, 0, hit);
  }

  shift(): void {
    this.head++;
    if (this.isMarked) return;
    if (this.head === 1 && this.hits.length === 1) this.hits.pop();
    else if (this.size === 0 || (this.head > 1024 && this.head > this.size)) this.hits = this.hits.slice(this.head);
    else return;
    this.head = 0;
  }

  /** Returns a function that puts back the hits that are taken from now on. */
  mark(): () => void {
    const { head, isMarked } = this;
    this.isMarked = true;
    return () => Object.assign(this, { head, isMarked });
  }
}
