import { dot, range } from '../core/numbers.js';
import { filterArea, filtersOf, filterSize } from './filter-starts.js';

const cosine = (frequency: number, tap: number) =>
  Math.sqrt((frequency === 0 ? 1 : 2) / filterSize) * Math.cos((Math.PI * frequency * (tap + 0.5)) / filterSize);

const laplacianOf = (frequency: number) => 4 * Math.sin((Math.PI * frequency) / (2 * filterSize)) ** 2;

/** The cosine patterns of a filter, each with its eigenvalue of the Laplacian. The constant one is given the next's. */
const patterns = range(filterArea).map((index) => {
  const [down, across] = [Math.floor(index / filterSize), index % filterSize];
  return {
    taps: range(filterArea).map((tap) => cosine(down, Math.floor(tap / filterSize)) * cosine(across, tap % filterSize)),
    roughness: Math.max(laplacianOf(down) + laplacianOf(across), laplacianOf(1)),
  };
});

/**
 * Applies a power of the Laplacian to each filter. Images have most of their energy at low frequencies, so the loss is
 * steep in a filter's smooth patterns and flat in its rough ones, and a plain gradient step is far too short for those.
 */
export function whiten(bank: Float64Array, power: number): void {
  for (const filter of power === 0 ? [] : filtersOf(bank)) {
    const weights = patterns.map(({ taps, roughness }) => roughness ** power * dot(taps, filter));
    filter.forEach(
      (_, tap) =>
        (filter[tap] = dot(
          weights,
          patterns.map(({ taps }) => taps[tap]),
        )),
    );
  }
}
