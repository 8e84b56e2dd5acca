import type { StartElement } from '../model/events.js';
import { type AttributeValue, createAttribute, renameTag, TagDraft } from '../model/tags.js';

interface Slot {
  name: string;
  /** `undefined` once it is removed. */
  value: string | undefined;
}

/**
 * The changes to one start tag. An attribute is known by its place in the input's tag, whatever it is called by now,
 * and the tag is built once, at the end.
 */
export class TagEdit {
  private name: string | undefined = undefined;
  private readonly slots: Slot[];
  /** The attribute that has each name; of two, the one that was given it last. */
  private readonly holders = new Map<string, Slot>();
  private hasRenames = false;
  private built: { tag: StartElement; places: Map<Slot, number> } | undefined = undefined;

  constructor(private readonly original: StartElement) {
    this.slots = original.attributes.map(({ name, value }) => ({ name, value }));
    for (const slot of this.slots) this.holders.set(slot.name, slot);
  }

  rename(name: string): void {
    this.name = renameTag(this.original, name).name;
    this.built = undefined;
  }

  renameAt(place: number, name: string): void {
    const slot = this.slots[place];
    createAttribute(name, slot.value ?? '');
    if (this.holders.get(slot.name) === slot) this.holders.delete(slot.name);
    if (slot.value !== undefined) this.holders.set(name, slot);
    this.hasRenames ||= name !== slot.name;
    this.change(slot, name, slot.value);
  }

  setAt(place: number, value: string | undefined): void {
    const slot = this.slots[place];
    this.change(slot, slot.name, value === undefined ? value : createAttribute(slot.name, value).value);
  }

  set(name: string, value: AttributeValue): void {
    const text = value === undefined || value === null ? undefined : createAttribute(name, value).value;
    let slot = this.holders.get(name) ?? (this.hasRenames ? this.slots.find((each) => each.name === name) : undefined);
    if (!slot) {
      // Also one that is not there is removed, since an `xmlns` may be inherited.
      slot = { name, value: undefined };
      this.slots.push(slot);
    }
    this.holders.set(name, slot);
    this.change(slot, name, text);
  }

  /** The original itself if nothing differs, so that it keeps its spelling. */
  get tag(): StartElement {
    this.built ??= this.build();
    return this.built.tag;
  }

  /** Where an attribute of the input's tag is in the edited one; -1 if it is gone. */
  placeOf(place: number): number {
    this.built ??= this.build();
    return this.built.places.get(this.slots[place]) ?? -1;
  }

  private change(slot: Slot, name: string, value: string | undefined): void {
    Object.assign(slot, { name, value });
    this.built = undefined;
  }

  private build(): { tag: StartElement; places: Map<Slot, number> } {
    const { original, holders } = this;
    const isOverwritten = (slot: Slot): boolean =>
      (holders.get(slot.name) ?? slot) !== slot && holders.get(slot.name)?.value !== undefined;
    const left = this.slots.filter((slot) => slot.value !== undefined && !isOverwritten(slot));
    const draft = new TagDraft(original);
    // Taking all off first leaves each renamed attribute in its place.
    const removed = this.hasRenames
      ? [...original.attributes, ...this.slots]
      : this.slots.filter(({ value }) => value === undefined);
    draft.set(new Map(removed.map(({ name }) => [name, undefined])));
    const tag = draft.set(new Map(left.map(({ name, value }) => [name, value]))).finish();
    const places = new Map(left.map((slot, place) => [slot, place]));
    return { tag: this.name === undefined ? tag : renameTag(tag, this.name), places };
  }
}
