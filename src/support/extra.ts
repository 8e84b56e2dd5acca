import type { Waiting } from './promises.js';

/** Code that not every read needs. A page fetches it on first use; elsewhere `preload` has it from the start. */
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
