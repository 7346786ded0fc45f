import { dot, range } from '../core/numbers.js';
import { filtersOf } from './filter-starts.js';
import type { ThetaPart } from './model.js';

/** The cosine patterns of a filter, each with its eigenvalue of the Laplacian. The constant one is given the next's. */
function patternsOf(size: number): { taps: number[]; roughness: number }[] {
  const cosine = (frequency: number, tap: number) =>
    Math.sqrt((frequency === 0 ? 1 : 2) / size) * Math.cos((Math.PI * frequency * (tap + 0.5)) / size);
  const laplacianOf = (frequency: number) => 4 * Math.sin((Math.PI * frequency) / (2 * size)) ** 2;
  return range(size * size).map((index) => {
    const [down, across] = [Math.floor(index / size), index % size];
    return {
      taps: range(size * size).map((tap) => cosine(down, Math.floor(tap / size)) * cosine(across, tap % size)),
      roughness: Math.max(laplacianOf(down) + laplacianOf(across), laplacianOf(1)),
    };
  });
}

/**
 * Applies a power of the Laplacian to each filter. Images have most of their energy at low frequencies, so the loss is
 * steep in a filter's smooth patterns and flat in its rough ones, and a plain gradient step is far too short for those.
 */
export function whiten(bank: ThetaPart, power: number): void {
  const [, , size = 1] = bank.shape;
  if (power === 0 || size === 1) return;
  const patterns = patternsOf(size);
  for (const filter of filtersOf(bank)) {
    const weights = patterns.map(({ taps, roughness }) => roughness ** power * dot(taps, filter));
    filter.fill(0);
    patterns.forEach(({ taps }, pattern) => taps.forEach((value, tap) => (filter[tap] += weights[pattern] * value)));
  }
}
