// What the rules at one event want done to it.
import { startTag } from './events.js';

export class Edit {
  /** Events that take the place of the node; none for `drop`. The last call counts, and beats all other edits. */
  replacement = undefined;
  isUnwrapped = false;
  /** Content for the two ends of an element, whose own content may be left out. */
  first = [];
  last = [];
  isEmptied = false;
  #event;
  #name;
  /** Each knows the attribute of the input that it came from, so a rule on that finds it under any name. */
  #attributes;
  #isChanged = false;
  #namings = 0;

  constructor(event) {
    this.#event = event;
    this.#name = event.name;
    this.#attributes = event.attributes?.map((original) => ({ ...original, original, namedAt: 0 }));
  }

  /** What is left of the event itself. */
  get outcome() {
    if (this.replacement || this.isUnwrapped) return undefined;
    if (!this.#isChanged) return this.#event;
    const attributes = this.#attributes.filter((each) => each === this.#named(each.name));
    return { ...startTag(this.#name, attributes, this.#event.scope), switches: this.#event.switches };
  }

  /** What is left of an attribute of the input. */
  attributeOutcome(original) {
    const { outcome } = this;
    const own = this.#from(original);
    return own && own === this.#named(own.name) ? outcome?.attributes.find(({ name }) => name === own.name) : undefined;
  }

  rename(name) {
    this.#name = name;
    this.#isChanged = true;
  }

  /** An attribute keeps its place, and a new one comes last. */
  setAttr(name, value) {
    if (!this.#named(name)) this.#attributes.push({ name, namedAt: 0 });
    this.#named(name).value = value;
    this.#isChanged = true;
  }

  removeAttr(name) {
    this.#remove((each) => each.name === name);
  }

  renameAttribute(original, name) {
    const attribute = this.#from(original);
    if (attribute) Object.assign(attribute, { name, namedAt: ++this.#namings });
    this.#isChanged = true;
  }

  /** Without a value, the attribute is dropped. One that an earlier action has removed is set again. */
  replaceAttribute(original, value) {
    const attribute = this.#from(original);
    if (value === undefined) this.#remove((each) => each === attribute);
    else if (attribute) attribute.value = value;
    else {
      this.setAttr(original.name, value);
      this.#named(original.name).original = original;
    }
    this.#isChanged = true;
  }

  #from(original) {
    return this.#attributes.find((each) => each.original === original);
  }

  /** Of several with one name, the one that got it last counts. */
  #named(name) {
    return this.#attributes.filter((each) => each.name === name).sort((a, b) => b.namedAt - a.namedAt)[0];
  }

  #remove(isRemoved) {
    this.#attributes = this.#attributes.filter((each) => !isRemoved(each));
    this.#isChanged = true;
  }
}
