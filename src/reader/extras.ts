import { Extra } from '../support/extra.js';

export const firingRules = new Extra(() => import('./ruling.js'));
export const makingRecords = new Extra(() => import('./record-rounds.js'));
export const specialReads = new Extra(() => import('./special.js'));
