/** The stacks of images in an HDF5 file that is no scan. They are `[slices, rows, columns]` as h5py shows them. */
import { limits } from '../../core/limits.js';
import { type ByteSource, readUpTo } from '../files/bytes.js';
import { openHdf5 } from '../hdf5/hdf5-file.js';
import { namesOfAngles } from '../arrays/angle-names.js';
import { copyBlock } from '../arrays/derived-array.js';
import { markedSinograms, sinogramCandidates } from '../arrays/sinogram-names.js';
import { matVersionOf } from '../matlab/mat5.js';
import { type ArrayFile, namesIn, shapeOfPart, squeezed, type StoredArray } from '../arrays/stored-array.js';
import type { Picture } from '../arrays/picture.js';
import { assertImageShape, sliceSource } from '../arrays/slices.js';
import { guessUnits } from './hounsfield.js';

/** Beside larger arrays, those with a shorter side are tables, such as an affine matrix. */
const SMALLEST_SIDE = 8;

const sidesOf = ({ shape }: StoredArray): number[] => squeezed(shape).slice(-2);

const isScan = (file: ArrayFile): boolean =>
  markedSinograms(file).length > 0 || namesOfAngles(namesIn(file)).length > 0;

async function openStack(path: string, array: StoredArray): Promise<Picture> {
  const [slices, rows, columns] = [1, ...squeezed(array.shape)].slice(-3);
  assertImageShape(path, { slices, rows, columns });
  const axis = array.shape.findIndex((length) => length > 1);
  const fill = async (start: number, count: number, data: Float32Array): Promise<void> => {
    const part = slices > 1 ? { axis, start, count } : undefined;
    if (count > 0) copyBlock(await array.read(part), shapeOfPart(array.shape, part), data);
  };
  const first = new Float32Array(rows * columns);
  await fill(0, 1, first);
  const source = sliceSource(
    { slices, rows, columns },
    () => `${path}, ${array.name}`,
    (start, stack) => fill(start, stack.slices, stack.data),
  );
  return { ...source, units: guessUnits(first), part: array.name };
}

/** None for a scan or a MAT file. */
export async function openHdf5Volumes(source: ByteSource): Promise<Picture[]> {
  if (matVersionOf(await readUpTo(source, 0, 128))) return [];
  const file = await openHdf5(source.name);
  if (isScan(file)) return [];
  // An array that is too large for an image may still be a sinogram.
  const stacks = sinogramCandidates(file).filter((array) => Math.max(...sidesOf(array)) <= limits.imageSide);
  const large = stacks.filter((array) => Math.min(...sidesOf(array)) >= SMALLEST_SIDE);
  const pictures: Picture[] = [];
  for (const array of large.length > 0 ? large : stacks) pictures.push(await openStack(source.name, array));
  return pictures;
}
