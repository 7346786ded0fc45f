/** Where the pixels of a volume lie. */
import { range } from '../../core/numbers.js';
import type { Shape } from '../../formats/arrays/slices.js';
import type { Placement, VolumeDescription } from '../../formats/arrays/sources.js';

/** Axial slices that are centred on the z axis. */
export function centredPlacement({ slices, rows, columns }: Shape, pixelSize: number, step = pixelSize): Placement {
  const [x, y] = [columns, rows].map((length) => (-(length - 1) / 2) * pixelSize);
  return {
    pixelSpacing: [pixelSize, pixelSize],
    orientation: [1, 0, 0, 0, 1, 0],
    positions: range(slices).map((slice) => [x, y, slice * step]),
    thickness: step,
  };
}

/** A volume that came without a place gets cubic voxels, whose size is not in millimetres. */
export function placementOf(volume: VolumeDescription): Placement {
  const { placement, slices, pixelSize = 1 } = volume;
  if (placement && placement.positions.length !== slices) {
    throw new RangeError(`${placement.positions.length} positions were given for ${slices} slices.`);
  }
  return placement ?? centredPlacement(volume, pixelSize);
}

/** The same planes with pixels `scale` times as wide, the first of which is centred on the old `row` and `column`. */
export function regridded(placement: Placement, row: number, column: number, scale = 1): Placement {
  const { pixelSpacing, orientation, positions } = placement;
  const shift = (axis: number): number =>
    column * pixelSpacing[1] * orientation[axis] + row * pixelSpacing[0] * orientation[axis + 3];
  return {
    ...placement,
    pixelSpacing: [scale * pixelSpacing[0], scale * pixelSpacing[1]],
    positions: positions.map(([x, y, z]) => [x + shift(0), y + shift(1), z + shift(2)]),
  };
}
