import { contentNotKept } from '../xpath/surroundings.js';
import type { Child, Element } from './element.js';

/** After this many changes that shift the array, with no read between them, a chain is cheaper. */
const MOST_SHIFTS = 64;

/** Where content goes: at one end, in place of all, or in place of one child. */
export type Spot = 'start' | 'end' | 'all' | Element;

/** The children of an element that has been changed. An array that a program was given never changes under it. */
export class ChildList {
  private isShared = true;
  private shifts = 0;
  /** While there is one, `array` is out of date. */
  private chain: Chain | undefined = undefined;

  constructor(private array: readonly Child[]) {}

  /** For a look that is over before the next change. */
  read(): readonly Child[] {
    if (this.chain) this.array = this.chain.toArray();
    this.chain = undefined;
    this.shifts = 0;
    return this.array;
  }

  share(): readonly Child[] {
    this.isShared = true;
    return this.read();
  }

  put(spot: Spot, added: readonly Child[]): void {
    if (spot === 'all') {
      this.chain = undefined;
      this.array = added;
    } else if (this.chain) this.chain.put(spot, added);
    else if (spot !== 'end' && ++this.shifts > MOST_SHIFTS) {
      this.chain = new Chain(this.array);
      this.chain.put(spot, added);
    } else this.putInArray(spot, added);
    this.isShared = false;
  }

  private putInArray(spot: Exclude<Spot, 'all'>, added: readonly Child[]): void {
    const array = this.array as Child[];
    const start = spot === 'start' ? 0 : spot === 'end' ? array.length : array.indexOf(spot);
    const count = typeof spot === 'string' ? 0 : 1;
    if (spot === 'end' && !this.isShared) for (const child of added) array.push(child);
    // Arguments go on the stack, so many cannot be spread.
    else if (added.length > 100) this.array = array.slice(0, start).concat(added, array.slice(start + count));
    else if (this.isShared) this.array = array.toSpliced(start, count, ...added);
    else array.splice(start, count, ...added);
  }
}

/** Of an ancestor that a path found, where only the start tag was kept. */
export class MissingChildren extends ChildList {
  constructor() {
    super([]);
  }

  override read(): never {
    throw contentNotKept();
  }

  override put(): never {
    throw contentNotKept();
  }
}

class Link {
  previous: Link = this;
  next: Link = this;

  constructor(readonly child: Child | undefined) {}
}

/** Children in a ring, which takes any change in constant time. */
class Chain {
  private readonly ends = new Link(undefined);
  private readonly links = new Map<Child, Link>();

  constructor(children: readonly Child[]) {
    this.put('end', children);
  }

  put(spot: Exclude<Spot, 'all'>, added: readonly Child[]): void {
    let previous = spot === 'end' ? this.ends.previous : this.ends;
    let { next } = previous;
    if (typeof spot !== 'string') {
      ({ previous, next } = this.links.get(spot) as Link);
      this.links.delete(spot);
    }
    for (const child of added) {
      const link = new Link(child);
      if (child.type === 'element') this.links.set(child, link);
      link.previous = previous;
      previous.next = link;
      previous = link;
    }
    previous.next = next;
    next.previous = previous;
  }

  toArray(): Child[] {
    const children: Child[] = [];
    for (let link = this.ends.next; link.child; link = link.next) children.push(link.child);
    return children;
  }
}
