import type { Shapes } from '../core/parameters.js';
import { Random } from '../core/random.js';
import { initialLpd } from './lpd-network.js';

export const lpdShapes: Shapes = Object.fromEntries(
  Object.entries(initialLpd(new Random(0))).map(([name, { shape }]) => [name, shape]),
);
