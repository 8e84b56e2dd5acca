import type { Place } from '../../model/errors.js';
import type { ParseOptions, ResolvedLimits } from '../../model/options.js';
import { type AttributeList, type Dtd, DtdParser } from '../dtd/declarations.js';
import { type Account, Entities } from '../dtd/entities.js';
import { decodeSubset } from '../dtd/external-subset.js';

/** What one document of the input has declared. */
export class DocumentState {
  readonly entities: Entities;
  attributeLists: ReadonlyMap<string, AttributeList> | undefined = undefined;
  /** What references and defaults depend on. Unless that is a doctype which the output has too, they are spelled out. */
  doctype: object = {};
  isVersion11 = false;
  private isDeclared = false;

  constructor(
    private readonly options: ParseOptions,
    limits: ResolvedLimits,
    account: Account,
  ) {
    this.entities = new Entities(options, limits, account);
  }

  /** `text` is all between `<!DOCTYPE` and `>`. */
  readDoctype(text: string, place: Place): Dtd {
    const parser = new DtdParser(this.entities, this.options);
    const dtd = parser.doctype(text, place);
    this.finish(parser);
    return dtd;
  }

  /** The `dtd` option also holds for a document without a doctype. */
  ensureDeclared(): void {
    if (!this.isDeclared && this.options.dtd !== undefined) this.finish(new DtdParser(this.entities, this.options));
  }

  private finish(parser: DtdParser): void {
    const { dtd } = this.options;
    this.isDeclared = true;
    if (dtd !== undefined) parser.externalSubset(decodeSubset(dtd));
    if (parser.attributeLists.size > 0) this.attributeLists = parser.attributeLists;
  }
}
