import { range } from '../../core/numbers.js';
import type { Placement, VolumeDescription } from '../sources.js';

/** Where a volume lies. One that came without a place is axial, centred on the z axis, with cubic voxels. */
export function placementOf({ placement, slices, rows, columns, pixelSize = 1 }: VolumeDescription): Placement {
  if (placement && placement.positions.length !== slices) {
    throw new RangeError(`${placement.positions.length} positions were given for ${slices} slices.`);
  }
  const [x, y] = [columns, rows].map((length) => (-(length - 1) / 2) * pixelSize);
  return (
    placement ?? {
      pixelSpacing: [pixelSize, pixelSize],
      orientation: [1, 0, 0, 0, 1, 0],
      positions: range(slices).map((slice) => [x, y, slice * pixelSize]),
      thickness: pixelSize,
    }
  );
}
