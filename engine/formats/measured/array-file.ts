/** Recognises containers of arrays by their content. */
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { InputError } from '../../core/errors.js';
import { clamp } from '../../core/numbers.js';
import { FileError, fileSource, readUpTo } from '../bytes.js';
import { hasDicomPreamble, isDicom } from '../dicom/file.js';
import { findImages } from '../images.js';
import { isNpy, type NpyArray, openNpy } from '../npy.js';
import { isZip, openNpz } from '../npz.js';
import type { ReadContext, SliceSource } from '../sources.js';
import { isTiff, openTiff } from '../tiff.js';
import { isHdf5, openHdf5 } from './hdf5.js';
import { matVersionOf, openMat5 } from './mat5.js';
import {
  type ArrayFile,
  type Block,
  countOf,
  type Part,
  partOf,
  rowMajor,
  shapeOfPart,
  type StoredArray,
} from './stored-array.js';

/** How many values of an array may be kept between reads. */
const KEPT_VALUES = 2 ** 25;

/** A part across the pages, which takes a pass over all of them. */
async function readAcross(pages: SliceSource, part: Part): Promise<Block> {
  const shape = shapeOfPart([pages.slices, pages.rows, pages.columns], part);
  const [, rows, columns] = shape;
  const first = part.axis === 1 ? part.start * pages.columns : part.start;
  const values = new Float32Array(countOf(shape));
  for (let page = 0; page < pages.slices; page++) {
    const { data } = await pages.read(page, 1);
    for (let row = 0; row < rows; row++) {
      const from = first + row * pages.columns;
      values.set(data.subarray(from, from + columns), (page * rows + row) * columns);
    }
  }
  return { values, offset: 0, strides: rowMajor(shape) };
}

/** An array that is stored page by page. `shape` may leave out the axis of a single page. */
function pagedArray(name: string, shape: readonly number[], pages: SliceSource): StoredArray {
  let kept: { part: Part; block: Block } | undefined;
  const read = async (part?: Part): Promise<Block> => {
    if (!part || shape.length < 3) {
      return partOf({ values: (await pages.read(0, pages.slices)).data, offset: 0, strides: rowMajor(shape) }, part);
    }
    const { axis, start, count } = part;
    if (axis === 0) return { values: (await pages.read(start, count)).data, offset: 0, strides: rowMajor(shape) };
    if (kept?.part.axis !== axis || start < kept.part.start || start + count > kept.part.start + kept.part.count) {
      const wider = clamp(Math.floor((KEPT_VALUES * shape[axis]) / countOf(shape)), count, shape[axis]);
      const ahead = { axis, start: Math.min(start, shape[axis] - wider), count: wider };
      kept = { part: ahead, block: await readAcross(pages, ahead) };
    }
    return partOf(kept.block, { ...part, start: start - kept.part.start });
  };
  return { name, shape, read };
}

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

function pictureFile(path: string, format: string, pages: SliceSource): ArrayFile {
  const shape = [...(pages.slices > 1 ? [pages.slices] : []), pages.rows, pages.columns];
  return { path, format, arrays: [pagedArray(basename(path), shape, pages)] };
}

async function dicomFile(path: string): Promise<ArrayFile> {
  const { series, setAside } = await findImages([path]);
  if (series.length !== 1) throw new FileError(path, setAside.at(0)?.reason ?? 'its frames are not of one series.');
  const [{ units, placement }] = series;
  return { ...pictureFile(path, 'DICOM', series[0]), isCtSlice: units === 'hu' && placement !== undefined };
}

/** Undefined for a file of any other format. */
export async function openArrayFile(path: string, context: ReadContext = {}): Promise<ArrayFile | undefined> {
  context.signal?.throwIfAborted();
  if ((await stat(path).catch(() => undefined))?.isDirectory()) return undefined;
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
