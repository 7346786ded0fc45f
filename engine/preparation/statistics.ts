/** Estimates that a few wild values do not move. */
import { clamp, quantile, range } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';

/** The median of |N(0, 1)|. */
const medianSize = 0.6745;

function middleOf(sorted: Float64Array): number {
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function median(values: ArrayLike<number>): number {
  return middleOf(new Float64Array(values).sort());
}

/** The standard deviation about 0, were the values normal. */
export function deviation(values: ArrayLike<number>): number {
  const sizes = new Float64Array(values);
  for (let i = 0; i < sizes.length; i++) sizes[i] = Math.abs(sizes[i]);
  return middleOf(sizes.sort()) / medianSize;
}

/** For each bin, the median over some profiles, and their deviation from it. */
export function consensus(profiles: readonly Float64Array[]): { usual: Float64Array; spread: Float64Array } {
  const [usual, spread] = [new Float64Array(profiles[0].length), new Float64Array(profiles[0].length)];
  const column = new Float64Array(profiles.length);
  for (let bin = 0; bin < usual.length; bin++) {
    for (let i = 0; i < column.length; i++) column[i] = profiles[i][bin];
    usual[bin] = middleOf(column.sort());
    for (let i = 0; i < column.length; i++) column[i] = Math.abs(column[i] - usual[bin]);
    spread[bin] = middleOf(column.sort()) / medianSize;
  }
  return { usual, spread };
}

/** The values within `radius` of an index, as far as there are any. */
export function around(values: Float64Array, index: number, radius: number): Float64Array {
  return values.subarray(Math.max(index - radius, 0), index + radius + 1);
}

export function differences(values: Float64Array): Float64Array {
  const steps = values.slice(1);
  for (let i = 0; i < steps.length; i++) steps[i] -= values[i];
  return steps;
}

export function interpolate(values: Float64Array, position: number): number {
  const at = clamp(position, 0, values.length - 1);
  const before = Math.min(Math.floor(at), values.length - 2);
  return values[before] + (at - before) * (values[before + 1] - values[before]);
}

export interface Levels {
  /** The lowest and highest values, short of outliers. */
  readonly low: number;
  readonly high: number;
  /** The deviation of a usual ray's noise. */
  readonly noise: number;
}

/** From a few thousand rays that the golden ratio spreads over views and bins. The sinogram has at least three of each. */
export function levelsOf({ rows, columns, data }: Stack): Levels {
  const count = Math.min(2048, data.length);
  const rays = range(count).map(
    (i) => (1 + Math.floor((i * (rows - 2)) / count)) * columns + 1 + Math.floor(((i * 0.618034) % 1) * (columns - 2)),
  );
  const values = rays.map((ray) => data[ray]);
  // The second difference along both axes has a norm of 6, and neither stripes nor drift reach it.
  const curvature = (ray: number) => data[ray - 1] - 2 * data[ray] + data[ray + 1];
  const responses = rays.map((ray) => curvature(ray - columns) - 2 * curvature(ray) + curvature(ray + columns));
  return { low: quantile(values, 0.03), high: quantile(values, 0.995), noise: deviation(responses) / 6 };
}
