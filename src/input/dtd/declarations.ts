import { excerpt, type Place, XmlError } from '../../model/errors.js';
import { limitExceeded } from '../../model/options.js';
import { countCharacters, countMatches, replaceEach } from '../../support/long-text.js';
import { type KnownName, lookUpName } from '../tokens/name-table.js';
import { AMPERSANDS, BARE_AMPERSAND, illegalReference, referencedCharacter } from '../tokens/references.js';
import { type Entities, type EntityDeclaration, withoutTextDeclaration } from './entities.js';
import { DtdScanner } from './scanner.js';
import * as syntax from './syntax.js';

/** What the doctype says of one element's attributes, where it changes their values. */
export interface AttributeList {
  readonly defaults: { readonly name: KnownName; readonly value: string }[];
  /** Names whose values have their spaces collapsed. */
  readonly collapsed: Set<string>;
}

export interface Dtd extends syntax.ExternalId {
  readonly name: string;
  readonly attributeLists: ReadonlyMap<string, AttributeList>;
}

// What a declaration takes in memory, counted as so many characters of a token.
const ENTITY_WEIGHT = 100;
const ATTRIBUTE_WEIGHT = 400;
const FREE_WEIGHT = 100_000_000;

/** https://www.w3.org/TR/xml/#AVNormalize */
export function collapseSpaces(value: string): string {
  return value.includes(' ') ? replaceEach(value, / {2,}/g, () => ' ').replace(/^ | $/g, '') : value;
}

/** Parses what stands between `<!DOCTYPE` and `>`, and declares its entities. Nothing external is opened. */
export function parseDtd(text: string, entities: Entities, start: Place): Dtd {
  return new DtdParser(text, entities, start).parse();
}

class DtdParser {
  private readonly scanner: DtdScanner;
  private readonly parameters = new Map<string, EntityDeclaration>();
  private readonly attributeLists = new Map<string, AttributeList>();
  private readonly declaredAttributes = new Set<string>();
  /** An unread parameter entity may override what follows it: https://www.w3.org/TR/xml/#proc-types */
  private ignoring = false;
  private weight = 0;

  constructor(
    private readonly text: string,
    private readonly entities: Entities,
    private readonly start: Place,
  ) {
    this.scanner = new DtdScanner(text, (reason, offset) => new XmlError('MALFORMED', reason, this.placeOf(offset)));
  }

  private placeOf(offset: number): Place {
    const { line, column } = this.start;
    if (!line || !column) return {};
    const before = this.text.slice(0, offset);
    const lines = countMatches(before, /\n/g);
    const lineStart = lines > 0 ? 1 : column + '<!DOCTYPE'.length;
    const width = countCharacters(before.slice(before.lastIndexOf('\n') + 1));
    return { line: line + lines, column: lineStart + width, path: '/' };
  }

  private weigh(weight: number): void {
    const { tokenLength } = this.entities.limits;
    this.weight += weight;
    if (this.weight <= Math.max(tokenLength, FREE_WEIGHT)) return;
    throw limitExceeded('The doctype has too many declarations', 'tokenLength', tokenLength, this.place());
  }

  private readonly place = (): Place => this.placeOf(this.scanner.at);

  parse(): Dtd {
    const { scanner } = this;
    scanner.space();
    const name = scanner.qualifiedName();
    const external = scanner.skipSpace() ? syntax.externalId(scanner) : undefined;
    if (external) this.entities.mayBeDeclaredElsewhere();
    scanner.skipSpace();
    if (scanner.take('[')) {
      this.declarations(scanner);
      scanner.expect(']');
      scanner.skipSpace();
    }
    if (!scanner.done) scanner.expected('">"');
    return { name, ...external, attributeLists: this.attributeLists };
  }

  private declarations(scanner: DtdScanner): void {
    for (scanner.skipSpace(); !scanner.done && scanner.text[scanner.at] !== ']'; scanner.skipSpace()) {
      if (scanner.take('<!--')) syntax.comment(scanner);
      else if (scanner.take('<?')) syntax.instruction(scanner);
      else if (scanner.take('<!ELEMENT')) syntax.elementDeclaration(scanner);
      else if (scanner.take('<!NOTATION')) syntax.notationDeclaration(scanner);
      else if (scanner.take('<!ATTLIST')) this.attributeList(scanner);
      else if (scanner.take('<!ENTITY')) this.entity(scanner);
      else if (scanner.take('%')) this.parameterReference(scanner);
      else scanner.expected('a declaration');
    }
  }

  private parameterReference(scanner: DtdScanner): void {
    const { entities } = this;
    const name = scanner.plainName();
    scanner.expect(';');
    entities.mayBeDeclaredElsewhere();
    const declaration = this.parameters.get(name);
    if (!declaration && entities.standalone) scanner.fail(`The parameter entity %${excerpt(name)}; is not declared`);
    const supplied = entities.supplied(`%${name}`);
    const text = declaration?.value ?? (supplied && withoutTextDeclaration(supplied));
    if (text === undefined) {
      this.ignoring ||= !entities.standalone;
      return;
    }
    // Parsing a declaration costs far more than copying text, and a reference to nothing still costs time.
    entities.charge(10 * (text.length + 1), this.place);
    const inner = new DtdScanner(text, (reason) => scanner.fault(`${reason}, in %${excerpt(name)};`, scanner.at));
    entities.nested(`%${name}`, this.place, () => this.declarations(inner));
    if (!inner.done) inner.expected('a declaration');
  }

  /** https://www.w3.org/TR/xml/#NT-EntityDecl */
  private entity(scanner: DtdScanner): void {
    scanner.space();
    const parameter = scanner.take('%');
    if (parameter) scanner.space();
    const name = scanner.plainName();
    scanner.space();
    const declaration: EntityDeclaration = {};
    if (scanner.atQuote) declaration.value = this.entityValue(scanner);
    else {
      declaration.systemId = (syntax.externalId(scanner) ?? scanner.expected('a value, SYSTEM or PUBLIC')).systemId;
      if (scanner.skipSpace() && !parameter && scanner.take('NDATA')) {
        scanner.space();
        scanner.plainName();
        declaration.unparsed = true;
      }
    }
    scanner.endDeclaration();
    if (this.ignoring) return;
    this.weigh(ENTITY_WEIGHT);
    if (!parameter) this.entities.declare(name, declaration);
    else if (!this.parameters.has(name)) this.parameters.set(name, declaration);
  }

  /** Character references are replaced now, entity references on use: https://www.w3.org/TR/xml/#intern-replacement */
  private entityValue(scanner: DtdScanner): string {
    const start = scanner.at + 1;
    const literal = scanner.literal();
    const percent = literal.indexOf('%');
    if (percent >= 0) scanner.fail('A "%" in an entity\'s value must be written "&#37;"', start + percent);
    return replaceEach(literal, AMPERSANDS, ({ 0: reference, 1: body, index: offset }) => {
      if (body === undefined) scanner.fail(BARE_AMPERSAND, start + offset);
      if (body[0] !== '#') return reference;
      return referencedCharacter(body) ?? scanner.fail(illegalReference(excerpt(body)), start + offset);
    });
  }

  /** https://www.w3.org/TR/xml/#NT-AttlistDecl */
  private attributeList(scanner: DtdScanner): void {
    scanner.space();
    const element = scanner.qualifiedName();
    for (let spaced = scanner.skipSpace(); !scanner.take('>'); spaced = scanner.skipSpace()) {
      if (!spaced) scanner.expected('a space or ">"');
      const name = scanner.qualifiedName();
      scanner.space();
      const collapsed = syntax.attributeType(scanner);
      scanner.space();
      const value = this.defaultValue(scanner);
      const key = `${element} ${name}`;
      if (this.ignoring || this.declaredAttributes.has(key)) continue;
      this.declaredAttributes.add(key);
      this.weigh(collapsed || value !== undefined ? ATTRIBUTE_WEIGHT : ENTITY_WEIGHT);
      if (!collapsed && value === undefined) continue;
      const list = this.attributeLists.get(element) ?? { defaults: [], collapsed: new Set() };
      this.attributeLists.set(element, list);
      if (collapsed) list.collapsed.add(name);
      if (value === undefined) continue;
      list.defaults.push({ name: lookUpName(name) as KnownName, value: collapsed ? collapseSpaces(value) : value });
    }
  }

  private defaultValue(scanner: DtdScanner): string | undefined {
    if (scanner.take('#REQUIRED') || scanner.take('#IMPLIED')) return undefined;
    if (scanner.take('#FIXED')) scanner.space();
    const literal = scanner.literal();
    return this.ignoring ? undefined : this.entities.defaultValue(literal, this.place);
  }
}
