/** First values and constraints for banks of 5×5 filters. */
import { mean, range } from '../core/numbers.js';
import type { Random } from '../core/random.js';

export const filterSize = 5;
export const filterArea = filterSize ** 2;

export function filtersOf(bank: Float64Array): Float64Array[] {
  return range(bank.length / filterArea).map((filter) => bank.subarray(filter * filterArea, (filter + 1) * filterArea));
}

/** Shifts each filter to the given mean. */
export function setFilterMeans(bank: Float64Array, target: number): void {
  for (const filter of filtersOf(bank)) {
    const shift = target - mean(filter);
    filter.forEach((weight, tap) => (filter[tap] = weight + shift));
  }
}

/** He et al. (2015), for one input channel. */
export function fillHeUniform(bank: Float64Array, random: Random, scale = 1): void {
  const bound = scale * Math.sqrt(6 / filterArea);
  bank.forEach((_, tap) => (bank[tap] = random.uniform(-bound, bound)));
}

/** Adds to a filter `weight` times the bilinear sample at an offset from its centre. */
export function addSample(filter: Float64Array, down: number, across: number, weight: number): void {
  const radius = (filterSize - 1) / 2;
  const tent = (distance: number) => Math.max(1 - Math.abs(distance), 0);
  for (let tap = 0; tap < filterArea; tap++) {
    filter[tap] +=
      weight * tent(Math.floor(tap / filterSize) - radius - down) * tent((tap % filterSize) - radius - across);
  }
}

/** Derivatives in evenly spread directions. Σψ of them is a smoothed isotropic total variation. */
export function fillDerivatives(bank: Float64Array, random: Random): void {
  // A little noise lets filters that mirror each other part.
  fillHeUniform(bank, random, 0.02);
  const filters = filtersOf(bank);
  filters.forEach((filter, index) => {
    const angle = (2 * Math.PI * index) / filters.length;
    addSample(filter, Math.sin(angle), Math.cos(angle), 1.3);
    addSample(filter, 0, 0, -1.3);
  });
}
