// An element that a read has given, and the records that shapes make of it.
import { Document } from './document.js';
import { textOf } from './events.js';
import { Output } from './output.js';

const isBuiltTag = ({ type, scope }) => type === 'startElement' && !scope;

/** What a rule has built takes the namespaces of its place in the element. */
function withNamespaces(events) {
  const output = new Output(undefined, (event) => event);
  for (const event of events) output.push(event);
  return output.events.slice(1);
}

export class Element {
  type = 'element';
  #document;
  #at;

  /** `events` are what the edits have left of the element that starts at `at`. */
  constructor(events, document, at) {
    this.events = events.some(isBuiltTag) ? withNamespaces(events) : events;
    this.#document = document;
    this.#at = at;
  }

  get text() {
    return textOf(this.events);
  }

  toObject() {
    return objectOf(new Document(this.events), 0);
  }

  value(expression) {
    return this.record({ value: expression }).value;
  }

  /** Paths that leave the element get the true answer. The product may refuse those. */
  record(shape, position) {
    return fill(shape, this.#inPlace(), { at: this.#at }, position);
  }

  /** In a loop, a path that leaves the record sees the input as it came, also where it comes back in. */
  recordInLoop(shape, position) {
    const outside = Object.entries(shape).filter(([, field]) => /\.\.\/[^@]/.test(field));
    return { ...this.record(shape, position), ...fill(Object.fromEntries(outside), this.#document, { at: this.#at }) };
  }

  #inPlace() {
    const { events, partners, namespaces } = this.#document;
    const at = this.#at;
    if (this.events.every((event, i) => event === events[at + i])) return this.#document;
    return new Document([...events.slice(0, at), ...this.events, ...events.slice(partners[at] + 1)], namespaces);
  }
}

function fill(shape, document, context, position) {
  const text = ({ at, attribute }) => attribute?.value ?? textOf(document.eventsAt(at));
  const filled = (field) => {
    if (field === 'position()') return position;
    if (typeof field === 'string') {
      const result = document.evaluate(field, context);
      return Array.isArray(result) ? result.map(text)[0] : result;
    }
    const [path, inner] = field;
    return document.evaluate(path, context).map((node, i) => (inner ? fill(inner, document, node, i + 1) : text(node)));
  };
  return Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, filled(field)]));
}

function objectOf(document, at) {
  const { events, parents } = document;
  const own = [...events.keys()].filter((each) => parents[each] === at);
  const children = own.filter((each) => events[each].type === 'startElement');
  const fields = Object.fromEntries(events[at].attributes.map(({ name, value }) => [`@${name}`, value]));
  const text = textOf(document.eventsAt(at));
  if (children.length === 0 && events[at].attributes.length === 0) return text;
  for (const child of children) {
    const { name } = events[child];
    fields[name] = name in fields ? [fields[name], objectOf(document, child)].flat() : objectOf(document, child);
  }
  const hasText = children.length === 0 ? text !== '' : textOf(own.map((each) => events[each])).trim() !== '';
  return hasText ? { ...fields, '#text': text } : fields;
}
