import { foe } from './foe.js';
import { guided } from './guided.js';
import { icnn } from './icnn.js';
import { learnedTv } from './learned-tv.js';
import type { Model } from './model.js';
import { tv } from './tv.js';

/** Every model. The command line and the app offer what is listed here. */
export const models: readonly Model[] = [foe, guided, icnn, learnedTv, tv];
