/** What the steps share. A step takes one slice's sinogram, a `Stack` of `[1, views, bins]`, and leaves it untouched. */
import type { Geometry } from '../core/geometry.js';
import { range } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';

export interface Finding {
  /** What was done, as a sentence for users. Absent where nothing was. */
  readonly did?: string;
  /** Why the step could not look for its trouble, if so. */
  readonly skipped?: string;
  /** Why the picture may still be wrong, and what to do about it. */
  readonly doubt?: string;
}

export interface Outcome extends Finding {
  readonly sinogram: Stack;
}

/** A copy whose rays can be filled in, and marked so by a weight of 0. */
export function editable(sinogram: Stack): Required<Stack> {
  const { data, weights } = sinogram;
  return { ...sinogram, data: data.slice(), weights: weights?.slice() ?? new Float32Array(data.length).fill(1) };
}

export function viewOf({ data, columns }: Stack, view: number): Float32Array {
  return data.subarray(view * columns, (view + 1) * columns);
}

/** The bin, from 0, onto which the axis projects. */
export const axisBin = ({ bins, axisOffset }: Geometry): number => (bins - 1) / 2 + axisOffset;

export function viewsByAngle(angles: readonly number[]): number[] {
  return range(angles.length).sort((a, b) => angles[a] - angles[b]);
}

/** The mean view of each of up to `count` runs of neighbouring angles. */
export function sectorMeans(sinogram: Stack, angles: readonly number[], count: number): Float64Array[] {
  const order = viewsByAngle(angles);
  const sectors = Math.min(count, order.length);
  return range(sectors).map((sector) => {
    const views = order.slice(...[sector, sector + 1].map((end) => Math.round((end * order.length) / sectors)));
    const means = new Float64Array(sinogram.columns);
    for (const view of views) {
      const values = viewOf(sinogram, view);
      for (let bin = 0; bin < means.length; bin++) means[bin] += values[bin] / views.length;
    }
    return means;
  });
}

export function listed(indices: readonly number[]): string {
  return indices.length > 12 ? `${indices.length} of them` : indices.join(', ');
}
