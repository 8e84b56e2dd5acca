import { Stage } from '../model/flow.js';
import { callSax, checkSaxHandler, type SaxHandler } from '../output/sax-handler.js';
import { Interrupter, isThenable, onAbort } from '../support/promises.js';

/** A stage that drives a classic handler. Its result is what `endDocument` returns. */
export function toSax<R = undefined>(handler: SaxHandler<R>): Stage<R> {
  checkSaxHandler(handler);
  return new Stage(async (input, output, job) => {
    const interrupter = new Interrupter();
    const unlisten = onAbort(job.signal, (reason) => interrupter.interrupt(reason));
    let result: unknown;
    try {
      for (let batch = await input.next(); batch; batch = await input.next()) {
        for (let i = 0; i < batch.length; i++) {
          result = callSax(handler, batch[i]);
          if (isThenable(result)) result = await interrupter.race(result);
        }
        await output?.write(batch);
      }
    } finally {
      unlisten();
    }
    return result as R;
  });
}
