// Fills in every extra, so that no call waits for one. The build for pages leaves this out of the core entry.
import { fastPath, irregularInput } from '../input/extras.js';
import * as irregular from '../input/irregular.js';
import * as skimmer from '../input/skim/skimmer.js';
import * as compute from '../pattern/match/compute.js';
import { computing } from '../pattern/match/extras.js';
import { firingRules, makingRecords, specialReads } from '../reader/extras.js';
import * as recordRounds from '../reader/record-rounds.js';
import * as ruling from '../reader/ruling.js';
import * as special from '../reader/special.js';

irregularInput.code = irregular;
fastPath.code = skimmer;
computing.code = compute;
firingRules.code = ruling;
makingRecords.code = recordRounds;
specialReads.code = special;

/** For the tests, which take them away again to read as a page does. */
export const EXTRAS = { irregularInput, fastPath, computing, firingRules, makingRecords, specialReads };
