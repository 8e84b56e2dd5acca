import type { EventSink } from '../model/events.js';
import type { StageOptions } from '../model/options.js';
import type { Trail } from '../pattern/match/resume.js';
import type { Element } from '../tree/element.js';

/** What rules need of the reader that they run beside. */
export interface RuleHost extends Trail {
  readonly options: StageOptions;
  readonly signal?: AbortSignal | undefined;
  readonly lookahead: number;
  /** The open elements, with one whose end tag was just passed. */
  readonly visibleDepth: number;
  /** Where passing events go, if anywhere. */
  readonly sink: EventSink | undefined;
  /** Whether the reader is a filter's, so that rules may edit. */
  readonly isFilter: boolean;
  /** The reader has failed or was closed, so no further action may run. */
  checkAlive(): void;
  fail(error: unknown): void;
  /** Reads more input. */
  load(): Promise<void>;
  /** A promise if the output is full. */
  relieve(): Promise<void> | undefined;
  /** The element whose start tag was just passed, by looking ahead. */
  peekOpenElement(user: string): Promise<Element>;
}
