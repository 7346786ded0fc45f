/** The pages of many TIFF files as one array `[frames, rows, columns]`. */
import { InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';
import { FileError, fileSource, readUpTo } from '../../formats/files/bytes.js';
import { commonest } from '../../formats/files/grouping.js';
import { pagedArray } from '../../formats/arrays/paged-array.js';
import type { StoredArray } from '../../formats/arrays/stored-array.js';
import { pagedSource } from '../../formats/arrays/slices.js';
import type { ReadContext } from '../../formats/arrays/sources.js';
import { isTiff, openTiff, type TiffPages } from '../../formats/tiff/tiff.js';
import { mapFiles } from '../../formats/files/walk.js';

const REMEDY = 'If it is no view, or a spoilt one, move it out of the folder: the others keep their angles.';

const kindOf = ({ rows, columns, sampleType }: TiffPages): string => `${rows} × ${columns}, ${sampleType}`;

async function openFrame(path: string): Promise<TiffPages> {
  try {
    const source = await fileSource(path);
    if (isTiff(await readUpTo(source, 0, 4))) return await openTiff(source);
    throw new FileError(path, 'it is named as a TIFF file, but is empty or damaged. Copy it again.');
  } catch (error) {
    throw error instanceof FileError ? new FileError(path, `${error.reason} ${REMEDY}`, { cause: error }) : error;
  }
}

export async function openTiffStack(
  name: string,
  paths: readonly string[],
  context: ReadContext,
): Promise<StoredArray> {
  const assertFew = (count: number): void => {
    if (count > limits.views)
      throw new InputError(`${paths[0]} is among ${count} frames; the limit is ${limits.views}.`);
  };
  assertFew(paths.length);
  const tiffs = await mapFiles(paths, 'Indexing the frames', context, openFrame);
  const usual = commonest(tiffs.map(kindOf));
  const odd = tiffs.findIndex((tiff) => kindOf(tiff) !== usual);
  if (odd >= 0)
    throw new FileError(paths[odd], `it is ${kindOf(tiffs[odd])}, and the other frames are ${usual}. ${REMEDY}`);
  assertFew(tiffs.reduce((count, { slices }) => count + slices, 0));

  const frames = tiffs.flatMap((tiff, file) => range(tiff.slices).map((page) => ({ tiff, page, path: paths[file] })));
  const [{ rows, columns }] = tiffs;
  const readRows = (frame: number, start: number, count: number) =>
    frames[frame].tiff.readRows(frames[frame].page, start, count);
  const pages = pagedSource({ slices: frames.length, rows, columns }, (frame) => frames[frame].path, readRows);
  const array = pagedArray(name, [frames.length, rows, columns], { ...pages, readRows });
  return { ...array, files: frames.map(({ path }) => path) };
}
