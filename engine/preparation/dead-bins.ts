import { range } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { editable, listed, type Outcome } from './step.js';

/** Bins on either side with which a suspect is compared. */
const NEIGHBOURHOOD = 4;

/**
 * The bins of a sinogram `[view, bin]` that do not work. A failed reading is one that is not finite.
 * A bin is dead if it always fails, or fails far more often than those around it: a dense object starves a whole region.
 * It is also dead if it is stuck at one value, in a run of up to `widestStuck` such bins between two that are alive and
 * hardly ever hold that value.
 */
export function findDeadBins({ rows: views, columns: bins, data }: Stack, widestStuck: number): number[] {
  const [failures, repeats] = [new Int32Array(bins), new Int32Array(bins)];
  for (let start = 0; start < data.length; start += bins) {
    for (let bin = 0; bin < bins; bin++) {
      if (!Number.isFinite(data[start + bin])) failures[bin]++;
      if (data[start + bin] === data[bin]) repeats[bin]++;
    }
  }
  const failsAlone = (bin: number): boolean => {
    if (failures[bin] === 0) return false;
    const around = failures.slice(Math.max(bin - NEIGHBOURHOOD, 0), bin + NEIGHBOURHOOD + 1).sort();
    return failures[bin] > 0.02 * views + 4 * (around[around.length >> 1] + 1);
  };
  const isStuck = (bin: number): boolean => {
    let [left, right] = [bin, bin];
    while (repeats[left] === views) left--;
    while (repeats[right] === views) right++;
    if (left === right || right - left - 1 > widestStuck || left < 0 || right >= bins) return false;
    const timesHeldBy = (side: number) => range(views).filter((view) => data[view * bins + side] === data[bin]).length;
    return timesHeldBy(left) < 0.1 * views && timesHeldBy(right) < 0.1 * views;
  };
  return range(bins).filter((bin) => failures[bin] === views || failsAlone(bin) || isStuck(bin));
}

/** Replaces the dead bins by a line between the nearest live ones. Some must be alive. */
export function fillDeadBins(given: Stack, dead: readonly number[]): Outcome {
  if (dead.length === 0) return { sinogram: given };
  const sinogram = editable(given);
  const { columns: bins, data, weights } = sinogram;
  const isDead = new Set(dead);
  for (const bin of dead) {
    let [left, right] = [bin, bin];
    while (isDead.has(left)) left--;
    while (isDead.has(right)) right++;
    if (left < 0) left = right;
    if (right >= bins) right = left;
    const share = left === right ? 0 : (bin - left) / (right - left);
    for (let start = 0; start < data.length; start += bins) {
      data[start + bin] = (1 - share) * data[start + left] + share * data[start + right];
      weights[start + bin] = 0;
    }
  }
  const doubt = 'Over a tenth of the bins are dead, which may leave rings. Check --flats and --darks.';
  return {
    sinogram,
    did: `Dead bins are filled from their neighbours: ${listed(dead)}.`,
    doubt: dead.length > bins / 10 ? doubt : undefined,
  };
}
