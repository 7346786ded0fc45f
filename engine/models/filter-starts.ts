/** First values and constraints for θ's banks of filters. */
import { mean, range } from '../core/numbers.js';
import type { Random } from '../core/random.js';
import type { ThetaPart } from './model.js';

/** The taps of each output for each input, sharing the bank's memory. */
export function filtersOf({ shape: [, , size = 1], data }: ThetaPart): Float64Array[] {
  const area = size * size;
  return range(data.length / area).map((filter) => data.subarray(filter * area, (filter + 1) * area));
}

/** Shifts each filter to the given mean. */
export function setFilterMeans(bank: ThetaPart, target: number): void {
  for (const filter of filtersOf(bank)) {
    const shift = target - mean(filter);
    filter.forEach((weight, tap) => (filter[tap] = weight + shift));
  }
}

/** He et al. (2015). */
export function fillHeUniform({ shape: [outputs], data }: ThetaPart, random: Random, scale = 1): void {
  const bound = scale * Math.sqrt((6 * outputs) / data.length);
  data.forEach((_, tap) => (data[tap] = random.uniform(-bound, bound)));
}

/** Adds to a filter `weight` times the bilinear sample at an offset from its centre. */
export function addSample(filter: Float64Array, down: number, across: number, weight: number): void {
  const size = Math.sqrt(filter.length);
  const radius = (size - 1) / 2;
  const tent = (distance: number) => Math.max(1 - Math.abs(distance), 0);
  for (let tap = 0; tap < filter.length; tap++) {
    filter[tap] += weight * tent(Math.floor(tap / size) - radius - down) * tent((tap % size) - radius - across);
  }
}

/** Derivatives in evenly spread directions. Σψ of them is a smoothed isotropic total variation. */
export function fillDerivatives(bank: ThetaPart, random: Random): void {
  // A little noise lets filters that mirror each other part.
  fillHeUniform(bank, random, 0.02);
  const filters = filtersOf(bank);
  filters.forEach((filter, index) => {
    const angle = (2 * Math.PI * index) / filters.length;
    addSample(filter, Math.sin(angle), Math.cos(angle), 1.3);
    addSample(filter, 0, 0, -1.3);
  });
}
