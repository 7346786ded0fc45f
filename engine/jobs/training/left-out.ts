/** A scan's views, parted into those that a slice is reconstructed from and those that judge it. */
import type { Scope } from '../../backend/scope.js';
import type { SplitViews } from '../../bilevel/loss.js';
import type { Geometry } from '../../core/geometry.js';
import { range } from '../../core/numbers.js';
import { createStack, pickRows, type Stack } from '../../core/stack.js';
import { applyForward, createForward, type Forward } from '../../operators/forward.js';

/** One view in so many is left out. They are whole views, since a scintillator shares its noise between neighbouring bins. */
export const leftOutEvery = 4;

/** What a slice projects to has settled after so many iterations, though a network's edges may creep on for hundreds. */
export const roughIterations = 40;

/** All views of some slices. */
export interface Views {
  readonly geometry: Geometry;
  readonly sinograms: Stack;
  /** `[slices, 1, bins]`, from `ringOffsets`. */
  readonly offsets: Stack;
}

/**
 * What all views share in each bin beyond what `images` explain. A bin that always reads high draws a ring, and since the
 * left-out views read high there too, a model would be rewarded for drawing it. With these offsets taken from the left-out
 * views, it is instead charged for any ring that is stronger than in `images`.
 */
export function ringOffsets({ backend }: Scope, forward: Forward, sinograms: Stack, images: Stack): Stack {
  const { slices, rows, columns, data, weights } = sinograms;
  const explained = applyForward(backend, forward, images).data;
  const [totals, trust] = range(2).map(() => new Float64Array(slices * columns));
  for (let ray = 0; ray < data.length; ray++) {
    const at = Math.floor(ray / (rows * columns)) * columns + (ray % columns);
    totals[at] += (weights?.[ray] ?? 1) * (data[ray] - explained[ray]);
    trust[at] += weights?.[ray] ?? 1;
  }
  return {
    ...createStack(slices, 1, columns),
    data: Float32Array.from(totals, (total, at) => total / (trust[at] || 1)),
  };
}

/** `phase` says which of every four views, in the order of their angles, is left out. Projectors last as long as `scope`. */
export function leaveOut(scope: Scope, { geometry, sinograms, offsets }: Views, phase = 0): SplitViews {
  const { angles, bins } = geometry;
  const inOrder = range(angles.length).sort((a, b) => angles[a] - angles[b]);
  const [kept, leftOut] = [false, true].map((isLeftOut) => {
    const views = inOrder.filter((_, rank) => (rank % leftOutEvery === phase) === isLeftOut);
    const forward = createForward(scope, { ...geometry, angles: views.map((view) => angles[view]) }, { rough: true });
    return { forward, measurements: pickRows(sinograms, views) };
  });

  // The best γ grows as the root of the number of views. The kept ones count for more, so that γ stays that of all views.
  const { data, weights = data.map(() => 1), rows } = kept.measurements;
  const emphasis = Math.sqrt(angles.length / rows);
  const judges = leftOut.measurements;
  judges.data.forEach((value, ray) => {
    judges.data[ray] = value - offsets.data[Math.floor(ray / (judges.rows * bins)) * bins + (ray % bins)];
  });
  return {
    ...kept,
    measurements: { ...kept.measurements, weights: weights.map((weight) => emphasis * weight) },
    leftOut,
  };
}
