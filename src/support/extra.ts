import type { Waiting } from './promises.js';

/** Code that not every read needs. Node has it from the start, through `preload`; a page fetches it on first use. */
export class Extra<Code> {
  code: Code | undefined = undefined;

  constructor(private readonly fetch: () => Promise<Code>) {}

  /** For callers that come only after `load`. */
  get loaded(): Code {
    return this.code as Code;
  }

  load(): Waiting {
    if (this.code) return undefined;
    return this.fetch().then((code) => {
      this.code = code;
    });
  }
}
