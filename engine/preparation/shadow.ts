/** Where the object's shadow lies on the detector, in sinograms whose air is at 0. */
import { rayDistance, type Geometry } from '../core/geometry.js';
import { clamp, range } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { levelsOf, median } from './statistics.js';
import { axisBin, sectorMeans } from './step.js';

export interface Shadow {
  /** The first and last bin that the object covers in any view. */
  readonly first: number;
  readonly last: number;
  /** The largest line integral at each edge of the detector, and near the axis the usual one. */
  readonly atEdges: readonly [left: number, right: number];
  readonly atAxis: number;
}

/** Undefined for an empty slice. What stays below `faintest`, beyond its noise, counts as air. */
export function shadowOf(sinogram: Stack, geometry: Geometry, faintest: number): Shadow | undefined {
  const { rows: views, columns: bins } = sinogram;
  const { high, noise } = levelsOf(sinogram);
  const sectors = sectorMeans(sinogram, geometry.angles, 24);
  const darkest = range(bins).map((bin) => Math.max(...sectors.map((profile) => profile[bin])));
  // The median of three passes over a stripe.
  const smooth = darkest.map((_, bin) => median(darkest.slice(clamp(bin - 1, 0, bins - 3), clamp(bin + 2, 3, bins))));
  const least = faintest + 5 * noise * Math.sqrt(sectors.length / views);
  if (high < 8 * noise && smooth.every((value) => value < 2 * least)) return undefined;
  const covered = range(bins).filter((bin) => Math.min(smooth[bin], darkest[bin]) > least);
  if (covered.length === 0) return undefined;
  const axis = Math.round(axisBin(geometry));
  const nearAxis = sectors.flatMap((profile) => [
    ...profile.subarray(Math.max(axis - bins / 8, 0), axis + bins / 8 + 1),
  ]);
  return {
    first: covered[0],
    last: covered[covered.length - 1],
    atEdges: [darkest[0], darkest[bins - 1]],
    atAxis: median(nearAxis),
  };
}

/** The diameter of the circle about the axis that the rays of two bins touch, whichever is further out. */
export function widthBetween(geometry: Geometry, first: number, last: number): number {
  return 2 * Math.max(-rayDistance(geometry, first), rayDistance(geometry, last));
}
