import { EndElement } from '../model/events.js';
import { isQualifiedName, type Name, splitName } from '../model/names.js';

const MOST_NAMES = 20_000;
const LONGEST_NAME = 200;

/** A name with all that its tags can share. */
export class KnownName implements Name {
  readonly name: string;
  readonly localName: string;
  readonly prefix: string;
  /** The usual spellings of its tags. */
  readonly start: string;
  readonly empty: string;
  private end: EndElement;
  private emptyEnd: EndElement;

  constructor(name: string) {
    const parts = splitName(name);
    this.name = intern(name);
    this.localName = parts.prefix ? intern(parts.localName) : this.name;
    this.prefix = parts.prefix && intern(parts.prefix);
    this.start = ['<', name, '>'].join('');
    this.empty = ['<', name, '/>'].join('');
    this.end = new EndElement(this, '', ['</', name, '>'].join(''));
    this.emptyEnd = new EndElement(this, '', '');
  }

  /** End tags carry no position, so one event serves them all. */
  endTag(namespace: string, empty: boolean): EndElement {
    if (this.end.namespace !== namespace) {
      this.end = new EndElement(this, namespace, this.end.raw);
      this.emptyEnd = new EndElement(this, namespace, '');
    }
    return empty ? this.emptyEnd : this.end;
  }
}

/** A property key is the engine's one copy of a string: it holds no chunk, and compares by address. */
export function intern(text: string): string {
  return Object.keys({ [text]: 0 })[0];
}

const table = new Map<string, KnownName>();

/** `undefined` if the name has a misplaced colon. The table is bounded, so endless distinct names cost no memory. */
export function lookUpName(name: string): KnownName | undefined {
  let known = table.get(name);
  if (known === undefined) {
    if (name.includes(':') && !isQualifiedName(name)) return undefined;
    known = new KnownName(name);
    if (table.size >= MOST_NAMES) table.clear();
    if (name.length <= LONGEST_NAME) table.set(known.name, known);
  }
  return known;
}
