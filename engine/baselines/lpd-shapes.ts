import { shapesOf } from '../core/parameters.js';
import { Random } from '../core/random.js';
import { sized } from '../models/sizes.js';
import { initialLpd } from './lpd-network.js';

export const lpdLayout = sized({}, () => ({ shapes: shapesOf(initialLpd(new Random(0))), sizesIn: () => ({}) }));
