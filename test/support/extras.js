import { EXTRAS } from '../../dist/preload/index.js';

/** Takes the extras away, so that reads fetch them as in a page. Returns a function that puts them back. */
export function forgetExtras() {
  const before = Object.values(EXTRAS).map((extra) => [extra, { ...extra }]);
  for (const [extra] of before) extra.code = undefined;
  return () => {
    for (const [extra, fields] of before) Object.assign(extra, fields);
  };
}
