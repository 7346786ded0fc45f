/** What NIfTI, NRRD and MetaImage have in common: a header, and a box of numbers whose first axis runs fastest. */
import { range } from '../../core/numbers.js';
import { FileError } from '../files/bytes.js';
import { copyBlock } from '../arrays/derived-array.js';
import { countOf } from '../arrays/stored-array.js';
import { decodeNumbers, type NumberType, sizeOf } from '../arrays/number-types.js';
import type { Picture, PictureOptions } from '../arrays/picture.js';
import { assertImageShape, sliceSource } from '../arrays/slices.js';
import type { Units } from '../arrays/sources.js';
import { guessUnits } from './hounsfield.js';
import { asStoredTurn, describeTurn, type Grid, isUsable, placementAfter, usualTurn } from './orientation.js';
import type { VoxelBytes } from './packed-bytes.js';

/** Along the axes after the third, such as time. */
const MOST_VOLUMES = 1000;

export interface RawVolume {
  readonly path: string;
  readonly sizes: readonly number[];
  readonly type: NumberType;
  readonly littleEndian: boolean;
  readonly slope?: number;
  readonly intercept?: number;
  readonly grid?: Grid;
  /** Where the header states them. */
  readonly units?: Units;
  /** Opens the voxels, which take `size` bytes. It is called once the sizes are known to be within the limits. */
  openVoxels(size: number): Promise<VoxelBytes>;
}

/** A picture for each three-dimensional volume. */
export async function openRawVolume(volume: RawVolume, { asStored }: PictureOptions): Promise<Picture[]> {
  const { path, type, littleEndian, slope = 1, intercept = 0 } = volume;
  const [width, height, depth = 1, ...more] = volume.sizes;
  const sizes = [width, height, depth];
  assertImageShape(path, { slices: depth, rows: height, columns: width });
  const count = countOf(more);
  if (!more.every((length) => Number.isInteger(length) && length > 0) || count > MOST_VOLUMES) {
    throw new FileError(path, `it holds ${count} volumes; from 1 to ${MOST_VOLUMES} can be read. Export it again.`);
  }
  const sliceBytes = width * height * sizeOf(type);
  const voxels = await volume.openVoxels(count * depth * sliceBytes);
  const rescale = (value: number): number => slope * value + intercept;
  const decode = (bytes: Buffer): ArrayLike<number> => {
    const stored = decodeNumbers(bytes, type, littleEndian);
    return slope === 1 && intercept === 0 ? stored : new Float64Array(stored).map(rescale);
  };
  const units = volume.units ?? guessUnits(decode(await (voxels.peek ?? voxels.read)(0, sliceBytes)));

  const grid = volume.grid && isUsable(volume.grid) ? volume.grid : undefined;
  const turn = grid && !asStored ? usualTurn(grid) : asStoredTurn;
  const [across, down, through] = turn;
  const shape = { slices: depth, rows: sizes[down.axis], columns: sizes[across.axis] };
  const storedStrides = [1, width];
  const strides = [down, across].map(({ axis, reversed }) => (reversed ? -1 : 1) * storedStrides[axis]);
  const offset =
    (down.reversed ? (1 - shape.rows) * strides[0] : 0) + (across.reversed ? (1 - shape.columns) * strides[1] : 0);
  const placement = grid && placementAfter(turn, grid, sizes);

  return range(count).map((index) => {
    const source = sliceSource(
      shape,
      () => path,
      async (start, { slices, rows, columns, data }) => {
        for (const slice of range(slices)) {
          const stored = index * depth + (through.reversed ? depth - 1 - start - slice : start + slice);
          const values = decode(await voxels.read(stored * sliceBytes, sliceBytes));
          copyBlock({ values, offset, strides }, [rows, columns], data, slice * rows * columns);
        }
      },
    );
    return {
      ...source,
      units,
      placement,
      turned: describeTurn(turn),
      part: count > 1 ? `volume ${index + 1} of ${count}` : undefined,
    };
  });
}
