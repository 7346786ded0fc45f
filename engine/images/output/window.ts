import type { Units } from '../../formats/arrays/sources.js';
import type { ValueRange } from './slice-folder.js';

/** The values shown as black and as white. */
export type DisplayWindow = readonly [low: number, high: number];

/** The window where none is given: the abdomen's (350/40) for HU, [0, 1] for grey levels, and otherwise all values. */
export function windowOf(units: Units, { min, max }: ValueRange): DisplayWindow {
  if (units === 'hu') return [-135, 215];
  if (units === 'grey') return [0, 1];
  return [min, max > min ? max : min + Math.max(Math.abs(min), 1)];
}
