import { Extra } from '../../support/extra.js';

/** Needed for a plan that `computes`. */
export const computing = new Extra(() => import('./compute.js'));
