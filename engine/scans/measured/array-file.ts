/** Recognises containers of arrays by their content. */
import { basename } from 'node:path';
import { InputError } from '../../core/errors.js';
import { FileError, fileSource, isFolder, readUpTo } from '../../formats/files/bytes.js';
import { hasDicomPreamble, isDicom } from '../../formats/dicom/file.js';
import { isHdf5, openHdf5 } from '../../formats/hdf5/hdf5-file.js';
import { findImages } from '../../images/images.js';
import { isNpy, type NpyArray, openNpy } from '../../formats/numpy/npy.js';
import { isZip, openNpz } from '../../formats/numpy/npz.js';
import type { ReadContext } from '../../formats/arrays/sources.js';
import { isTiff, openTiff } from '../../formats/tiff/tiff.js';
import { openTiffFolder } from '../tiff-folder/tiff-folder.js';
import { matVersionOf, openMat5 } from '../../formats/matlab/mat5.js';
import { KEPT_VALUES, pagedArray, type Pages } from '../../formats/arrays/paged-array.js';
import {
  type ArrayFile,
  type Block,
  countOf,
  type Part,
  partOf,
  rowMajor,
  type StoredArray,
} from '../../formats/arrays/stored-array.js';

function numpyArray(name: string, array: NpyArray): StoredArray {
  const { shape } = array;
  if (shape.length === 3 && countOf(shape) > KEPT_VALUES / 2) return pagedArray(name, shape, array.slices());
  let values: Promise<Float64Array> | undefined;
  const read = async (part?: Part): Promise<Block> =>
    partOf({ values: await (values ??= array.values()), offset: 0, strides: rowMajor(shape) }, part);
  return { name, shape, read };
}

/** Members that are no arrays of numbers are passed over, unless there is nothing else. */
async function npzArrays(path: string): Promise<StoredArray[]> {
  const archive = await openNpz(path);
  const arrays: StoredArray[] = [];
  let problem: InputError | undefined;
  for (const name of archive.names) {
    try {
      const array = await archive.array(name);
      if (!/^[SU]/.test(array.dtype)) arrays.push(numpyArray(name, array));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problem ??= error;
    }
  }
  if (problem && !arrays.some(({ shape }) => shape.length > 1)) throw problem;
  return arrays;
}

function pictureFile(path: string, format: string, pages: Pages): ArrayFile {
  const shape = [...(pages.slices > 1 ? [pages.slices] : []), pages.rows, pages.columns];
  return { path, format, arrays: [pagedArray(basename(path), shape, pages)] };
}

async function dicomFile(path: string): Promise<ArrayFile> {
  const { series, setAside } = await findImages([path]);
  if (series.length !== 1) throw new FileError(path, setAside.at(0)?.reason ?? 'its frames are not of one series.');
  const [{ units, placement }] = series;
  return { ...pictureFile(path, 'DICOM', series[0]), isCtSlice: units === 'hu' && placement !== undefined };
}

/** Undefined for a file of any other format, and for a folder without TIFF files. */
export async function openArrayFile(path: string, context: ReadContext = {}): Promise<ArrayFile | undefined> {
  if (await isFolder(path)) return openTiffFolder(path, context);
  const source = await fileSource(path);
  const head = await readUpTo(source, 0, 4096);
  if (hasDicomPreamble(head)) return dicomFile(path);
  if (isNpy(head)) return { path, format: 'NumPy', arrays: [numpyArray(basename(path), await openNpy(source))] };
  if (isZip(head)) return { path, format: 'NumPy archive', arrays: await npzArrays(path) };
  if (isTiff(head)) return pictureFile(path, 'TIFF', await openTiff(source));
  if (isHdf5(head)) return openHdf5(path, { matlab: matVersionOf(head) === '7.3' });
  if (matVersionOf(head) === '5') return openMat5(source);
  return isDicom(head) ? dicomFile(path) : undefined;
}
