import type { Geometry, Rays } from '../core/geometry.js';

/**
 * Joseph's method as a table. A steep ray crosses every row of the image once, at column `start + slope·row`; any other
 * ray crosses every column once, at row `start + slope·column`. Its integral is `length` times the sum of the image's
 * values there, each interpolated linearly between two pixels, with zeros outside the image.
 */
export interface JosephTable {
  /** 1 where the ray steps from row to row, 0 where it steps from column to column. */
  readonly steep: Uint8Array;
  readonly start: Float64Array;
  /** In [−1, 1]. */
  readonly slope: Float64Array;
  readonly length: Float64Array;
  /** Says that the rays of each view share a slope, and asks for the kernels that make use of it. */
  readonly byViews?: boolean;
}

export function josephTable({ rows, columns, pixelSize }: Geometry, { angle, distance }: Rays): JosephTable {
  const steep = new Uint8Array(angle.length);
  const [start, slope, length] = [0, 1, 2].map(() => new Float64Array(angle.length));
  const middleRow = (rows - 1) / 2;
  const middleColumn = (columns - 1) / 2;
  let [cos, sin] = [0, 0];
  for (let ray = 0; ray < angle.length; ray++) {
    // In pixels the ray is (column − middleColumn) cos θ + (middleRow − row) sin θ = s.
    if (ray === 0 || angle[ray] !== angle[ray - 1]) [cos, sin] = [Math.cos(angle[ray]), Math.sin(angle[ray])];
    const s = distance[ray] / pixelSize;
    if (Math.abs(cos) >= Math.abs(sin)) {
      steep[ray] = 1;
      slope[ray] = sin / cos;
      start[ray] = middleColumn + s / cos - slope[ray] * middleRow;
    } else {
      slope[ray] = cos / sin;
      start[ray] = middleRow - s / sin - slope[ray] * middleColumn;
    }
    length[ray] = pixelSize / Math.max(Math.abs(cos), Math.abs(sin));
  }
  return { steep, start, slope, length };
}
