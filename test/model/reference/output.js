// A filter's output: it must be a well-formed document, and each tag in it has its namespaces.
import { failure, isBlank, NO_NAMESPACES, startTag } from './events.js';

export class Output {
  events = [];
  /** The start tags that are open, as they were given. */
  open = [];
  #scopes;
  #isRecord;
  #stamp;

  /** `place` is the scope around a record, whose output "may be any content, or none". */
  constructor(place, stamp) {
    this.#scopes = [place ?? NO_NAMESPACES];
    this.#isRecord = place !== undefined;
    this.#stamp = stamp;
  }

  /** `given` is the event that it is a copy of. */
  push(event, given = event) {
    const { type, switches } = event;
    if (type === 'text' && this.open.length === 0 && !this.#isRecord) {
      if (isBlank(event)) return;
      throw failure('INVALID_OUTPUT');
    }
    if (this.events.length === 0 && type !== 'startDocument') this.push({ type: 'startDocument', switches });
    if (!this.#allows(event)) throw failure(type === 'endDocument' ? 'INCOMPLETE_OUTPUT' : 'INVALID_OUTPUT');
    this.events.push(this.#stamp(this.#placed(event, given)));
  }

  finish() {
    if (!this.#has('endDocument')) this.push({ type: 'endDocument', switches: {} });
    return this.events;
  }

  #has(type) {
    return this.events.some((event) => event.type === type);
  }

  #allows({ type, name }) {
    if (this.events.at(-1)?.type === 'endDocument') return false;
    switch (type) {
      case 'startDocument':
        return this.events.length === 0;
      case 'doctype':
        return !this.#has('doctype') && !this.#has('startElement');
      case 'startElement':
        return this.open.length > 0 || this.#isRecord || !this.#has('startElement');
      case 'endElement':
        return this.open.at(-1)?.name === name;
      case 'endDocument':
        return this.open.length === 0 && (this.#isRecord || this.#has('startElement'));
      default:
        return true;
    }
  }

  /** "A parsed element keeps its namespaces wherever it is put. A built one takes those of its place." */
  #placed(event, given) {
    if (event.type === 'startDocument') return { ...event, isFragment: this.#isRecord };
    if (event.type === 'endElement') {
      const { name } = this.open.pop();
      return { ...event, namespace: startTag(name, [], this.#scopes.pop()).namespace };
    }
    if (event.type !== 'startElement') return event;
    const scope = { ...this.#scopes.at(-1), ...event.scope };
    const tag = { ...event, ...startTag(event.name, event.attributes, scope) };
    if ([tag, ...tag.attributes].some(({ namespace }) => namespace === undefined)) throw failure('INVALID_NAME');
    this.open.push(given);
    this.#scopes.push(scope);
    return tag;
  }
}
