import type { ErrorCode, Place } from '../../model/errors.js';
import type { KnownName } from './name-table.js';
import type { Declaration } from './saxes.js';

/** Takes complete tokens. `raw` is a token's source text. */
export interface TokenSink {
  text(text: string, raw: string): void;
  cdata(text: string, raw: string): void;
  comment(text: string, raw: string): void;
  instruction(target: string, text: string, raw: string): void;
  doctype(text: string, raw: string): void;
  declaration(declaration: Declaration, raw: string): void;
  attribute(name: KnownName, value: string): void;
  startTag(name: KnownName, empty: boolean, raw: string): void;
  /** `raw` is left out for the usual spelling. */
  endTag(name: KnownName, raw: string | undefined): void;
  /** White space outside the root. */
  space(raw: string): void;
  /** The text for a reference to an entity that is not predefined. */
  entity(name: string, inAttribute: boolean): string;
  /** Throws the fault, or returns to have it repaired. */
  repairable(code: ErrorCode, reason: string, place: Place): void;
  /** Throws, or returns to have another document read. */
  nextDocument(): void;
}
