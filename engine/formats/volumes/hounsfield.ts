import type { Units } from '../arrays/sources.js';

/** Volume formats have no field for units. A slice is taken to be in HU if it shows air: 2% of it near −1000. */
export function guessUnits(slice: ArrayLike<number>): Units {
  let air = 0;
  for (let i = 0; i < slice.length; i++) if (slice[i] >= -1100 && slice[i] <= -900) air++;
  return air >= 0.02 * slice.length ? 'hu' : 'arbitrary';
}
