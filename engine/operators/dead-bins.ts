import { range } from '../core/numbers.js';

/** Bins on either side with which a suspect is compared. */
const NEIGHBOURHOOD = 4;

/**
 * The bins of a sinogram `[view, bin]` that do not work. A failed reading is one that is not finite.
 * A bin is dead if it always fails, or fails far more often than those around it: a dense object starves a whole region.
 * It is also dead if it is stuck at one value between two bins that are alive and hardly ever hold that value.
 */
export function findDeadBins(sinogram: Float32Array, bins: number): number[] {
  const views = sinogram.length / bins;
  const count = (bin: number, test: (value: number) => boolean): number => {
    let total = 0;
    for (let index = bin; index < sinogram.length; index += bins) if (test(sinogram[index])) total++;
    return total;
  };
  const failures = range(bins).map((bin) => count(bin, (value) => !Number.isFinite(value)));
  const constant = range(bins).map((bin) => count(bin, (value) => value === sinogram[bin]) === views);

  const failsAlone = (bin: number): boolean => {
    const around = failures.slice(Math.max(bin - NEIGHBOURHOOD, 0), bin + NEIGHBOURHOOD + 1).sort((a, b) => a - b);
    return failures[bin] > 0.02 * views + 4 * (around[around.length >> 1] + 1);
  };
  const isStuck = (bin: number): boolean =>
    constant[bin] &&
    [bin - 1, bin + 1].every(
      (side) => constant[side] === false && count(side, (value) => value === sinogram[bin]) < 0.1 * views,
    );
  return range(bins).filter((bin) => failures[bin] === views || failsAlone(bin) || isStuck(bin));
}

/** Replaces the dead bins, given in rising order, by a line between the nearest live ones. Some must be alive. */
export function fillDeadBins(sinogram: Float32Array, bins: number, dead: readonly number[]): void {
  const isDead = new Set(dead);
  for (const bin of dead) {
    let [left, right] = [bin, bin];
    while (isDead.has(left)) left--;
    while (isDead.has(right)) right++;
    if (left < 0) left = right;
    if (right >= bins) right = left;
    const share = left === right ? 0 : (bin - left) / (right - left);
    for (let start = 0; start < sinogram.length; start += bins) {
      sinogram[start + bin] = (1 - share) * sinogram[start + left] + share * sinogram[start + right];
    }
  }
}
