/** The same scan with fewer rays, or on fewer pixels. */
import { raySpacing, type Geometry } from '../core/geometry.js';
import { clamp, range } from '../core/numbers.js';
import { createStack, pickRows, type Stack } from '../core/stack.js';

/** A geometry, and what makes its sinograms from those of another. */
export interface Reduced {
  readonly geometry: Geometry;
  reduce(sinograms: Stack): Stack;
}

/** With only one ray to a pixel, edges fold back into the image. */
const raysForPixel = 1.5;

/** How many bins can be joined into one without loss to the image. */
export function binsToJoin(geometry: Geometry): number {
  return clamp(
    Math.floor(geometry.pixelSize / raySpacing(geometry) / raysForPixel + 0.01),
    1,
    Math.ceil(geometry.bins / 8),
  );
}

/**
 * Joins each `factor` bins into one, and leaves out what remains at the detector's two ends. A joined ray has the mean
 * of the values and of the weights, so the data term shrinks by the factor. Rays of weight 0 do not count for the value.
 */
export function binned(geometry: Geometry, factor: number): Reduced {
  const bins = Math.floor(geometry.bins / factor);
  const spare = geometry.bins - bins * factor;
  const first = Math.floor(spare / 2);
  const axisOffset = (geometry.axisOffset + spare / 2 - first) / factor;
  const reduce = ({ slices, rows, columns, data, weights }: Stack): Stack => {
    const joined = createStack(slices, rows, bins);
    const joinedWeights = weights && new Float32Array(joined.data.length);
    for (let ray = 0; ray < joined.data.length; ray++) {
      const start = Math.floor(ray / bins) * columns + first + (ray % bins) * factor;
      let all = 0;
      let measured = 0;
      let count = 0;
      let weight = 0;
      for (let at = start; at < start + factor; at++) {
        all += data[at];
        if (weights?.[at] === 0) continue;
        measured += data[at];
        weight += weights?.[at] ?? 1;
        count++;
      }
      joined.data[ray] = count > 0 ? measured / count : all / factor;
      if (joinedWeights) joinedWeights[ray] = weight / factor;
    }
    return joinedWeights ? { ...joined, weights: joinedWeights } : joined;
  };
  return { geometry: { ...geometry, bins, binSize: geometry.binSize * factor, axisOffset }, reduce };
}

/** The same field in pixels about `factor` times as wide, with only as many bins and views as those need. */
export function coarsened(geometry: Geometry, factor: number): Reduced {
  const [rows, columns] = [geometry.rows, geometry.columns].map((side) => Math.ceil(side / factor));
  const pixelSize = (geometry.pixelSize * geometry.columns) / columns;
  const binning = clamp(Math.round(pixelSize / raySpacing(geometry)), 1, geometry.bins);
  const detector = binned(geometry, binning);
  const stride = Math.max(Math.floor((2 * geometry.angles.length) / Math.max(rows, columns)), 1);
  const views = range(geometry.angles.length).filter((view) => view % stride === 0);
  return {
    geometry: { ...detector.geometry, rows, columns, pixelSize, angles: views.map((view) => geometry.angles[view]) },
    reduce: (sinograms) => detector.reduce(pickRows(sinograms, views)),
  };
}
