import { characterEntities } from 'character-entities';
import { excerpt, type Place, XmlError } from '../../model/errors.js';
import { limitExceeded, type ParseOptions, type ResolvedLimits } from '../../model/options.js';
import { ILLEGAL_CHARACTER } from '../../support/strings.js';
import { illegalCharacter } from '../tokens/messages.js';
import { AMPERSANDS, BARE_AMPERSAND, illegalReference, PREDEFINED, referencedCharacter } from '../tokens/references.js';
import { type Token, tokenizeFragment } from './entity-content.js';

export interface EntityDeclaration {
  /** The replacement text of an internal entity. */
  value?: string;
  systemId?: string | undefined;
  unparsed?: boolean;
}

/** What a reference stands for. */
export interface Replacement {
  /** The whole text, unless there is markup in it. Built from shared pieces, so its size costs nothing until used. */
  readonly text: string | undefined;
  readonly tokens: readonly Token[];
  /** Characters in the full expansion, with the references on the way. */
  readonly size: number;
  /** The reference is well-formed as it stands, given the doctype. */
  readonly sound: boolean;
}

type Where = () => Place;

const FREE_EXPANSION = 8 * 1024 * 1024;
/** Far beyond real use, and well within the call stack. */
const DEEPEST_NESTING = 200;

export function withoutTextDeclaration(text: string): string {
  return text.replace(/^\uFEFF?(<\?xml\s[^>]*>)?/, '').replace(/\r\n?/g, '\n');
}

const plain = (text: string, sound: boolean): Replacement => ({ text, tokens: [text], size: text.length, sound });

/** One document's general entities, and the account of how much they have added to it. */
export class Entities {
  standalone = false;
  /** Then an undeclared entity is no well-formedness fault: https://www.w3.org/TR/xml/#wf-entdeclared */
  private declaredElsewhere = false;
  private readonly declarations = new Map<string, EntityDeclaration>();
  private readonly forContent = new Map<string, Replacement>();
  private readonly forAttributes = new Map<string, Replacement>();
  private readonly expanding: string[] = [];

  /** `account` is shared by all documents of a stream, so that many small bombs count as one. */
  constructor(
    private readonly options: ParseOptions,
    private readonly limits: ResolvedLimits,
    private readonly account: { added: number; read(): number },
  ) {}

  mayBeDeclaredElsewhere(): void {
    this.declaredElsewhere = !this.standalone;
  }

  /** The first declaration of a name holds. */
  declare(name: string, declaration: EntityDeclaration): void {
    if (this.declarations.has(name)) return;
    this.declarations.set(name, declaration);
    // A default value may have taken the name for one of HTML's.
    this.forAttributes.delete(name);
  }

  supplied(name: string): string | undefined {
    const { entities } = this.options;
    return entities && Object.hasOwn(entities, name) ? String(entities[name]) : undefined;
  }

  charge(size: number, where: Where): void {
    this.checkAffordable(size, where);
    this.account.added += size;
  }

  private checkAffordable(size: number, where: Where): void {
    const { entityExpansion, tokenLength } = this.limits;
    const added = this.account.added + size;
    if (added > FREE_EXPANSION && added > entityExpansion * this.account.read()) {
      const what = 'Entities and attribute defaults add too much to the input';
      throw limitExceeded(what, 'entityExpansion', entityExpansion, where());
    }
    if (size > tokenLength) throw limitExceeded('An entity is too long', 'tokenLength', tokenLength, where());
  }

  nested<T>(name: string, where: Where, expand: () => T): T {
    const { expanding } = this;
    if (expanding.includes(name))
      throw new XmlError('MALFORMED', `The entity "${excerpt(name)}" contains itself`, where());
    if (expanding.length >= DEEPEST_NESTING) {
      throw new XmlError('LIMIT_EXCEEDED', `Entities are nested more than ${DEEPEST_NESTING} deep`, where());
    }
    expanding.push(name);
    try {
      return expand();
    } finally {
      expanding.pop();
    }
  }

  /** Whether `resolve` would find the name. */
  knows(name: string): boolean {
    return this.declarations.has(name) || this.supplied(name) !== undefined || this.htmlEntity(name) !== undefined;
  }

  unknown(name: string): string {
    const cause = this.declaredElsewhere ? ' (external declarations are never read)' : '';
    return `The entity &${excerpt(name)}; is not declared${cause}; give its text in the entities option`;
  }

  /** XML lets a parser pass over such an entity, and `strict` does just what XML says. */
  get skipsUnknown(): boolean {
    return this.declaredElsewhere && this.options.strict === true;
  }

  resolve(name: string, inAttribute: boolean, where: Where): Replacement {
    const known = inAttribute ? this.forAttributes : this.forContent;
    let replacement = known.get(name);
    if (replacement === undefined) {
      replacement = this.nested(name, where, () => this.build(name, inAttribute, where));
      known.set(name, replacement);
    }
    return replacement;
  }

  defaultValue(literal: string, where: Where): string {
    const { text = '', size, sound } = this.attributeText(literal, 'a default value', where);
    if (!sound) throw new XmlError('UNKNOWN_ENTITY', 'A default value uses an entity that is not declared', where());
    this.charge(size, where);
    return text;
  }

  private htmlEntity(name: string): string | undefined {
    const allowed = this.declaredElsewhere || !this.options.strict;
    return allowed && Object.hasOwn(characterEntities, name) ? characterEntities[name] : undefined;
  }

  private build(name: string, inAttribute: boolean, where: Where): Replacement {
    const declaration = this.declarations.get(name);
    const reference = `&${excerpt(name)};`;
    const supplied = this.supplied(name);
    const illegal = supplied && ILLEGAL_CHARACTER.exec(supplied)?.[0];
    if (illegal) throw new XmlError('MALFORMED', `${illegalCharacter(illegal)}, in ${reference}`, where());
    if (declaration === undefined) {
      const text = supplied ?? this.htmlEntity(name) ?? (this.skipsUnknown ? '' : undefined);
      if (text === undefined) throw new XmlError('UNKNOWN_ENTITY', this.unknown(name), where());
      return plain(text, this.declaredElsewhere);
    }
    const { value, unparsed, systemId = '' } = declaration;
    if (value !== undefined) {
      return inAttribute ? this.attributeText(value, reference, where) : this.content(value, reference, where);
    }
    if (unparsed) throw new XmlError('MALFORMED', `The unparsed entity ${reference} cannot be referred to`, where());
    if (inAttribute)
      throw new XmlError('MALFORMED', `An attribute cannot use the external entity ${reference}`, where());
    if (supplied !== undefined) return this.content(withoutTextDeclaration(supplied), reference, where);
    const reason = `The external entity ${reference} ("${excerpt(systemId)}") is never opened; give its content in the entities option`;
    throw new XmlError('EXTERNAL_ENTITY', reason, where());
  }

  private content(source: string, reference: string, where: Where): Replacement {
    if (!/[<&\]]/.test(source)) return plain(source, true);
    let size = source.length;
    let sound = true;
    const use = (name: string, inAttribute: boolean): Replacement => {
      const inner = this.resolve(name, inAttribute, where);
      size += inner.size;
      sound &&= inner.sound;
      this.checkAffordable(size, where);
      return inner;
    };
    let tokens: Token[];
    try {
      tokens = tokenizeFragment(source, (name) => use(name, true).text ?? '');
    } catch (error) {
      if (!(error instanceof XmlError) || error.code !== 'MALFORMED') throw error;
      throw new XmlError('MALFORMED', `${error.reason}, in ${reference}`, where());
    }
    let text: string | undefined = '';
    for (const token of tokens) {
      const part: string | undefined =
        typeof token === 'string' ? token : token.kind === 'reference' ? use(token.name, false).text : undefined;
      text = text === undefined || part === undefined ? undefined : text + part;
    }
    return { text, tokens, size, sound };
  }

  /** https://www.w3.org/TR/xml/#AVNormalize */
  private attributeText(source: string, origin: string, where: Where): Replacement {
    const fault = (reason: string): never => {
      throw new XmlError('MALFORMED', `${reason}, in ${origin}`, where());
    };
    if (source.includes('<')) fault('An attribute value cannot contain "<"');
    let text = '';
    let size = source.length;
    let sound = true;
    const parts: (string | undefined)[] = source.replace(/[\t\n\r]/g, ' ').split(AMPERSANDS);
    for (const [i, part] of parts.entries()) {
      if (part === undefined) fault(BARE_AMPERSAND);
      else if (i % 2 === 0) text += part;
      else if (part[0] === '#') text += referencedCharacter(part) ?? fault(illegalReference(excerpt(part)));
      else if (PREDEFINED.has(part)) text += PREDEFINED.get(part);
      else {
        const inner = this.resolve(part, true, where);
        size += inner.size;
        sound &&= inner.sound;
        this.checkAffordable(size, where);
        text += inner.text;
      }
    }
    return { text, tokens: [], size, sound };
  }
}
