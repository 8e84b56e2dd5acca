import { describeValue, invalidArgument, XmlError } from './errors.js';
import { Attribute, findAttribute, StartElement } from './events.js';
import type { Writable } from './keep.js';
import { bindingFault, isDeclaration, type Name, parseName, XMLNS_NAMESPACE } from './names.js';
import { OPEN_SCOPE, Scope } from './scope.js';
import { leadOf, withLead } from './spelling.js';

/** `undefined` and `null` leave the attribute out. */
export type AttributeValue = string | number | bigint | boolean | null | undefined;

/** An object of names and values, or the `attributes` of another tag. */
export type Attributes =
  { readonly [name: string]: AttributeValue } | readonly { readonly name: string; readonly value: string }[];

export function createTag(name: string, attributes: Attributes = {}): StartElement {
  return buildTag(parseName(name, 'element'), mergeAttributes([], attributes), undefined);
}

export function renameTag(tag: StartElement, name: string): StartElement {
  return buildTag(parseName(name, 'element'), tag.attributes, tag);
}

/** A tag with these attributes set, each in the place of its namesake, or removed where the value is absent. */
export function setAttributes(tag: StartElement, changes: Attributes): StartElement {
  return buildTag(tag, mergeAttributes(tag.attributes, changes), tag);
}

export function renameAttribute(tag: StartElement, from: string, to: string): StartElement {
  const renamed = tag.attributes
    .filter(({ name }) => name === from || name !== to)
    .map((attribute) => (attribute.name === from ? createAttribute(to, attribute.value) : attribute));
  return buildTag(tag, renamed, tag);
}

/** The scope around a tag, without what the tag declares itself. */
export function outerScope(tag: StartElement): Scope {
  const { scope, attributes } = tag;
  return scope.owner === attributes && scope.parent ? scope.parent : scope;
}

export function createAttribute(name: string, value: AttributeValue): Attribute {
  if (typeof value === 'object' || typeof value === 'function' || typeof value === 'symbol') {
    throw invalidArgument(`The attribute "${name}" needs text or a number, not ${describeValue(value)}`);
  }
  const parsed = parseName(name, 'attribute');
  if (!isDeclaration(parsed)) return new Attribute(parsed, String(value), '');
  const fault = bindingFault(parsed.prefix && parsed.localName, String(value));
  if (fault) throw new XmlError('INVALID_NAME', fault);
  return new Attribute(parsed, String(value), XMLNS_NAMESPACE);
}

function mergeAttributes(present: readonly Attribute[], changes: Attributes): Attribute[] {
  if (typeof changes !== 'object' || changes === null) {
    throw invalidArgument(`Attributes are an object of names and values, not ${describeValue(changes)}`);
  }
  const merged = new Map(present.map((attribute) => [attribute.name, attribute]));
  const entries: [string, AttributeValue][] = Array.isArray(changes)
    ? changes.map(({ name, value }) => [name, value])
    : Object.entries(changes as Record<string, AttributeValue>);
  for (const [given, value] of entries) {
    const name = given?.[1] === '{' ? (findAttribute(present, given)?.name ?? given) : given;
    if (value === undefined || value === null) merged.delete(name);
    else merged.set(name, createAttribute(name, value));
  }
  return [...merged.values()];
}

/** The tag always gets a scope of its own, which makes the writer resolve its names again where it is put. */
function buildTag(name: Name, given: readonly Attribute[], original: StartElement | undefined): StartElement {
  if (name.prefix === 'xmlns') throw new XmlError('INVALID_NAME', 'An element cannot have the prefix "xmlns"');
  const attributes: Writable<Attribute>[] = given.map((each) => new Attribute(each, each.value, each.namespace));
  const scope = new Scope(attributes, original ? outerScope(original) : OPEN_SCOPE);
  for (const attribute of attributes) {
    if (attribute.prefix && !isDeclaration(attribute)) attribute.namespace = scope.lookup(attribute.prefix) ?? '';
  }
  const raw = withLead(undefined, leadOf(original?.raw));
  const namespace = scope.lookup(name.prefix) ?? '';
  return new StartElement(name, namespace, attributes, scope, original?.line ?? 0, original?.column ?? 0, raw);
}

/** The first attribute that repeats an earlier one, by name or by namespace and local name. */
export function repeatedAttribute(attributes: readonly Attribute[]): Attribute | undefined {
  if (attributes.length > 12) {
    const seen = new Set<string>();
    return attributes.find(({ localName, namespace }) => seen.size === seen.add(`${localName} ${namespace}`).size);
  }
  for (let i = 1; i < attributes.length; i++) {
    const { localName, namespace } = attributes[i];
    for (let j = 0; j < i; j++) {
      if (attributes[j].localName === localName && attributes[j].namespace === namespace) return attributes[i];
    }
  }
  return undefined;
}
