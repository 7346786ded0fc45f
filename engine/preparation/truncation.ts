/**
 * An object wider than the detector ends each view with a step, which FBP turns into a bright rim. Each view is carried
 * on as the shadow of a uniform disc about the axis, p(s) = 2μ√(R² − s²), whose R makes it meet the last bin.
 */
import type { Geometry } from '../core/geometry.js';
import { limits } from '../core/limits.js';
import { clamp } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { hasOffsetDetector } from '../operators/ray-weights.js';
import type { Shadow } from './shadow.js';
import { axisBin, viewOf } from './step.js';

/** One for all slices, as they share a geometry. Lengths are in bins. */
export interface Extension {
  /** The bins added on the left and on the right. */
  readonly added: readonly [number, number];
  /** The disc's 2μ. */
  readonly density: number;
  readonly covered: readonly [left: boolean, right: boolean];
}

/** The disc is taken to be at most this many times as wide as the field. Beyond it, the cost buys little. */
const widestDisc = 2.5;

/** Objects are not discs, and a grid that is too narrow costs far more accuracy than one that is too wide. */
const allowance = 1.15;

/** From the axis to each end of the detector. */
const reachesOf = (geometry: Geometry) => [axisBin(geometry) + 0.5, geometry.bins - 0.5 - axisBin(geometry)];

/** Undefined where every shadow ends on the detector, or opposite views supply what is cut off. */
export function planExtension(shadows: readonly Shadow[], geometry: Geometry): Extension | undefined {
  const { bins, binSize, fan } = geometry;
  const reaches = reachesOf(geometry);
  const field = Math.max(...reaches);
  const isOpen = (side: number) => !hasOffsetDetector(geometry) || reaches[side] === field;
  const cut = shadows.flatMap((shadow) =>
    [0, 1]
      .filter((side) => isOpen(side) && (side === 0 ? shadow.first === 0 : shadow.last === bins - 1))
      .map((side) => ({ side, edge: shadow.atEdges[side], middle: shadow.atAxis })),
  );
  if (cut.length === 0) return undefined;

  // p(0)² − p(s)² = (2μs)², unless the object is hollow or its middle is no darker than its edge.
  const densities = cut.map(({ side, edge, middle }) =>
    Math.max(
      Math.sqrt(Math.max(middle ** 2 - edge ** 2, 0)) / Math.max(reaches[side], field / 2),
      Math.max(middle, edge) / (widestDisc * field),
    ),
  );
  const density = Math.min(...densities);
  // A fan cannot be widened without end: its rays must stay within 40° of the central one.
  const furthest = Math.min(widestDisc * field, fan ? (0.7 * fan.detectorDistance) / binSize : Infinity);
  const room = Math.floor((Math.min(limits.bins, limits.rays / geometry.angles.length) - bins) / 2);
  const [left, right] = [0, 1].map((side) => {
    const edges = cut.filter((each) => each.side === side).map(({ edge }) => edge);
    if (edges.length === 0) return 0;
    const radius = Math.min(allowance * Math.hypot(reaches[side], Math.max(...edges) / density), furthest);
    return clamp(Math.ceil(radius - reaches[side]), 0, room);
  });
  return {
    added: [left, right],
    density,
    covered: [0, 1].map((side) => cut.some((each) => each.side === side)) as [boolean, boolean],
  };
}

export function extendedGeometry(geometry: Geometry, { added: [left, right] }: Extension): Geometry {
  return { ...geometry, bins: geometry.bins + left + right, axisOffset: geometry.axisOffset + (left - right) / 2 };
}

/** The added rays have weight 0. `geometry` is the one that was measured. */
export function extendViews(sinogram: Stack, geometry: Geometry, { added, density }: Extension): Stack {
  const { rows: views, columns: bins } = sinogram;
  const columns = bins + added[0] + added[1];
  const [data, weights] = [new Float32Array(views * columns), new Float32Array(views * columns)];
  const reaches = reachesOf(geometry);
  for (let view = 0; view < views; view++) {
    const start = view * columns + added[0];
    data.set(viewOf(sinogram, view), start);
    if (sinogram.weights) weights.set(sinogram.weights.subarray(view * bins, (view + 1) * bins), start);
    else weights.fill(1, start, start + bins);
    for (const [side, last, outward] of [
      [0, start, -1],
      [1, start + bins - 1, 1],
    ]) {
      const [edge, reach] = [data[last], Math.max(reaches[side] - 0.5, 0)];
      const radius = Math.min(Math.hypot(reach, Math.max(edge, 0) / density), reach + added[side]);
      for (let step = 1; reach + step < radius; step++) {
        data[last + outward * step] =
          edge * Math.sqrt((radius ** 2 - (reach + step) ** 2) / (radius ** 2 - reach ** 2));
      }
    }
  }
  return { slices: 1, rows: views, columns, data, weights };
}
