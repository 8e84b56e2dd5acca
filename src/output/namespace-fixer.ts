import { XmlError } from '../model/errors.js';
import { Attribute, StartElement } from '../model/events.js';
import { isDeclaration, type Name } from '../model/names.js';
import { Bindings, DOCUMENT_SCOPE, OPEN_SCOPE, Scope } from '../model/scope.js';
import { leadOf, withLead } from '../model/spelling.js';
import { createAttribute, outerScope, repeatedAttribute } from '../model/tags.js';

/** Keeps each tag's namespaces what they were, wherever it is put, by declaring those that are missing there. */
export class NamespaceFixer {
  private readonly bindings = new Bindings();
  /** For each open element, a scope whose bindings all hold inside it. A tag from that scope needs no work. */
  private readonly scopes: Scope[] = [DOCUMENT_SCOPE];

  /** `fallback` binds prefixes that a built tag uses without declaring them. */
  constructor(private readonly fallback: Readonly<Record<string, string>> | undefined) {}

  /** `depth` counts the tag itself. */
  enter(tag: StartElement, depth: number): StartElement {
    const around = this.scopes[depth - 1];
    if (tag.scope !== around) return this.fix(tag, depth, around);
    this.scopes[depth] = around;
    return tag;
  }

  leave(depth: number): void {
    if (this.bindings.depth === depth) this.bindings.leave(depth);
  }

  private fix(tag: StartElement, depth: number, around: Scope): StartElement {
    const { bindings } = this;
    const outer = outerScope(tag);
    const own = outer === tag.scope ? undefined : tag.scope.declared;
    const added: Attribute[] = [];
    const add = (prefix: string, uri: string): string => {
      added.push(createAttribute(prefix ? `xmlns:${prefix}` : 'xmlns', uri));
      bindings.declare(depth, prefix, uri);
      return uri;
    };
    for (const [prefix, uri] of own ?? []) bindings.declare(depth, prefix, uri);
    if (outer !== around && outer !== OPEN_SCOPE) {
      for (const [prefix, uri] of outer.bindings()) {
        if (!own?.has(prefix) && bindings.get(prefix) !== uri) add(prefix, uri);
      }
    }
    const resolve = ({ name, prefix }: Name): string => {
      const uri = bindings.get(prefix);
      if (uri !== undefined) return uri;
      if (this.fallback && Object.hasOwn(this.fallback, prefix)) return add(prefix, this.fallback[prefix]);
      const reason = `The prefix of "${name}" is not bound; add an xmlns:${prefix} attribute, or name it in the namespaces option`;
      throw new XmlError('INVALID_NAME', reason);
    };
    const namespace = resolve(tag);
    let changed = namespace !== tag.namespace;
    const attributes = tag.attributes.map((attribute) => {
      const uri = attribute.prefix === '' || isDeclaration(attribute) ? attribute.namespace : resolve(attribute);
      changed ||= uri !== attribute.namespace;
      return uri === attribute.namespace ? attribute : new Attribute(attribute, attribute.value, uri);
    });
    const repeated = repeatedAttribute(attributes);
    if (repeated)
      throw new XmlError('INVALID_NAME', `The attribute "${repeated.name}" is given twice on <${tag.name}>`);

    const isBuilt = outer === OPEN_SCOPE;
    const ownScope = own?.size ? tag.scope : outer;
    if (!isBuilt && !changed && added.length === 0) {
      this.scopes[depth] = ownScope;
      return tag;
    }
    const all = added.concat(attributes);
    const scope = own?.size || added.length > 0 ? new Scope(all, around) : around;
    this.scopes[depth] = isBuilt ? scope : ownScope;
    const raw = withLead(undefined, leadOf(tag.raw));
    return new StartElement(tag, namespace, all, scope, tag.line, tag.column, raw);
  }
}
