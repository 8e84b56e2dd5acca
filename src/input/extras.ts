import { Extra } from '../support/extra.js';

export const irregularInput = new Extra(() => import('./irregular.js'));
export const fastPath = new Extra(() => import('./skim/skimmer.js'));
