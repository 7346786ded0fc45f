/**
 * A window is a square of a scan's pixels, with the rays that cross it. With all other pixels held, it is a small problem of
 * its own, whose data are those rays less what the held pixels add to them.
 */
import { binOfPoint, type Geometry, type WindowGeometry } from '../core/geometry.js';
import { createStack, valueRange, type Stack } from '../core/stack.js';
import type { Square } from './resize.js';

export interface Window {
  readonly geometry: WindowGeometry;
  /** The window's rays, from the whole scan's. Those that miss the detector have weight 0. */
  raysIn(sinograms: Stack): Stack;
}

export function windowOn(scan: Geometry, { top, left, side }: Square): Window {
  const { rows, columns, pixelSize, angles } = scan;
  const [x, y] = [pixelSize * (left + (side - columns) / 2), pixelSize * ((rows - side) / 2 - top)];
  // A ray reads pixels that lie up to one pixel from it.
  const reach = (pixelSize * (side + 1)) / 2;
  const shadows = angles.map((angle) =>
    valueRange([-reach, reach].flatMap((dx) => [-reach, reach].map((dy) => binOfPoint(scan, angle, x + dx, y + dy)))),
  );
  const shifts = shadows.map(({ min }) => Math.max(Math.ceil(min), 0));
  const widths = shadows.map(({ max }, view) => Math.min(Math.floor(max) + 1, scan.bins) - shifts[view]);
  const bins = Math.max(valueRange(widths).max, 1);
  // With this offset, a bin lies where the scan's bin of the same number does.
  const axisOffset = scan.axisOffset + (scan.bins - bins) / 2;

  return {
    geometry: { ...scan, rows: side, columns: side, bins, axisOffset, window: { centre: [x, y], shifts } },
    raysIn({ slices, data, weights }) {
      const cut = createStack(slices, angles.length, bins);
      const cutWeights = new Float32Array(cut.data.length);
      for (let row = 0; row < slices * angles.length; row++) {
        const [start, width] = [
          row * scan.bins + shifts[row % angles.length],
          Math.max(widths[row % angles.length], 0),
        ];
        cut.data.set(data.subarray(start, start + width), row * bins);
        if (weights) cutWeights.set(weights.subarray(start, start + width), row * bins);
        else cutWeights.fill(1, row * bins, row * bins + width);
      }
      return { ...cut, weights: cutWeights };
    },
  };
}
