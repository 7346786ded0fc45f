/** How large a scan's problem is: the grid that it is solved on, and the memory that this takes. */
import type { Geometry } from '../../core/geometry.js';
import { limits } from '../../core/limits.js';
import { clamp } from '../../core/numbers.js';
import type { Scan } from '../../formats/arrays/sources.js';

/** For denoising, only the measurements tell the image's size. */
type Extent = Pick<Scan, 'geometry' | 'objectWidth'> & { measurements: { rows: number; columns: number } };

/**
 * The scan's geometry, with a margin of whole pixels where the object is wider than the image. Without it, a solver
 * would pile all that lies outside onto the image's rim.
 */
export function solvedGeometry({ geometry, objectWidth = 0 }: Omit<Extent, 'measurements'>): Geometry | undefined {
  if (!geometry) return undefined;
  const { rows, columns, pixelSize, fan } = geometry;
  // The grid's corners must stay clear of a fan's source.
  const width = Math.min(objectWidth, 1.4 * (fan?.sourceDistance ?? Infinity)) / pixelSize;
  const widened = (side: number) =>
    side + 2 * clamp(Math.ceil((width - side) / 2 - 1e-6), 0, Math.floor((limits.imageSide - side) / 2));
  return { ...geometry, rows: widened(rows), columns: widened(columns) };
}

/** Bytes that one slice takes while it is solved, counting its copies on the host. */
function bytesPerSlice(scan: Extent): number {
  const { rows, columns } = solvedGeometry(scan) ?? scan.measurements;
  const rays = scan.geometry ? scan.geometry.angles.length * scan.geometry.bins : 0;
  return 4 * (48 * rows * columns + 8 * rays);
}

/** Bytes of the projector's tables and its interleaved sinogram. */
export function projectorBytes(geometry?: Geometry): number {
  return geometry ? 160 * geometry.angles.length * geometry.bins : 0;
}

export function reconstructionBytes(scan: Extent, slices = 1): number {
  return slices * bytesPerSlice(scan) + projectorBytes(scan.geometry);
}

/** A vector's worth of slices, or fewer where that would pass a gigabyte. */
export function batchSizeOf(scan: Extent): number {
  return clamp(Math.floor(1e9 / bytesPerSlice(scan)), 1, 16);
}
