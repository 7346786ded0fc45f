/** A full turn with the axis near one edge of the detector sees a field of up to twice the detector's width. */
import type { Geometry } from '../core/geometry.js';
import { limits } from '../core/limits.js';
import { hasOffsetDetector } from '../operators/ray-weights.js';
import { widthBetween } from './shadow.js';

/** An axis within this share of the detector from its middle is merely not aligned. */
const misalignment = 0.05;

/** The same pixels on a grid that holds the field. Undefined where the grid at hand holds all of `objectWidth`. */
export function gridOfWholeField(geometry: Geometry, objectWidth: number, isForced: boolean): Geometry | undefined {
  const { rows, columns, pixelSize, bins, axisOffset, fan } = geometry;
  const side = Math.max(rows, columns);
  const isNeeded = Math.abs(axisOffset) > misalignment * bins || objectWidth > (side + 2) * pixelSize;
  if (!isForced && !(hasOffsetDetector(geometry) && isNeeded)) return undefined;
  // The grid's corners must stay clear of a fan's source.
  const width = Math.min(widthBetween(geometry, -0.5, bins - 0.5), 1.38 * (fan?.sourceDistance ?? Infinity));
  const needed = side + 2 * Math.ceil((width / pixelSize - side) / 2 - 0.05);
  if (needed <= side) return undefined;
  const size = Math.min(needed, limits.imageSide);
  return { ...geometry, rows: size, columns: size, pixelSize: pixelSize * (needed / size) };
}
