/** Finds the list of angles: in the scan's own file, or in the one that an option names. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';
import { fileSource, readWhole } from '../../formats/files/bytes.js';
import type { ScanOptions } from '../scan-options.js';
import { type AngleList, parseAngleList } from './angle-list.js';
import { namesOfAngles, unitNamedIn } from '../../formats/arrays/angle-names.js';
import { anglesInTable } from './angle-table.js';
import { openArrayFile } from './array-file.js';
import { listArrays } from './layout.js';
import {
  type ArrayFile,
  countOf,
  distinctArrays,
  findArray,
  readVector,
  squeezed,
  type StoredArray,
} from '../../formats/arrays/stored-array.js';

const LARGEST_TEXT = 128 * limits.views;
/** The most columns that an array has if it is a table, not a sinogram. */
const WIDEST_TABLE = 16;

const vectorsOf = ({ arrays }: ArrayFile): StoredArray[] => arrays.filter(({ shape }) => squeezed(shape).length === 1);

function arrayNamedAngles(file: ArrayFile): StoredArray | undefined {
  const names = namesOfAngles([...vectorsOf(file), ...(file.unreadable ?? [])].map(({ name }) => name));
  const named = distinctArrays(names.flatMap((name) => findArray(file, name) ?? []));
  if (named.length <= 1) return named[0];
  throw new AmbiguousInputError(
    `${file.path} has several lists of angles. Choose with --angles: ${listArrays(named)}.`,
    {
      option: 'angles',
      choices: named.map(({ name }) => name),
    },
  );
}

async function fromTable(path: string, array: StoredArray, column?: string): Promise<AngleList> {
  const { values, offset, strides } = await array.read();
  const rows = range(array.shape[0]).map((row) => ({
    cells: range(array.shape[1]).map((index) => String(values[offset + row * strides[0] + index * strides[1]])),
    line: row + 1,
  }));
  return anglesInTable(path, { headings: [], rows, preamble: '' }, column);
}

async function fromArray(path: string, array: StoredArray, column?: string): Promise<AngleList> {
  const { shape, attributes, name } = array;
  const isVector = squeezed(shape).length <= 1 && countOf(shape) <= limits.views;
  const isTable = shape.length === 2 && shape[0] <= limits.views && shape[1] <= WIDEST_TABLE;
  if (!isVector && !isTable) {
    throw new InputError(`${path}: ${listArrays([array])} is not a list of up to ${limits.views} angles.`);
  }
  const list = isVector ? { values: await readVector(array) } : await fromTable(path, array, column);
  return { ...list, unit: unitNamedIn(attributes?.units ?? attributes?.unit ?? '') ?? unitNamedIn(name) };
}

async function fromFile(path: string, column?: string): Promise<AngleList> {
  const file = await openArrayFile(path);
  if (!file) {
    const source = await fileSource(path);
    if (source.size > LARGEST_TEXT) throw new InputError(`${path} is too large to be a list of angles.`);
    return parseAngleList(path, await readWhole(source), column);
  }
  const lone = [vectorsOf(file), file.arrays].find((arrays) => arrays.length === 1);
  const array = lone?.[0] ?? arrayNamedAngles(file);
  if (!array) throw new InputError(`${path} should hold one list of angles. It holds ${listArrays(file.arrays)}.`);
  return fromArray(path, array, column);
}

/** The angles that the options point to, or that the file holds under a telling name. None where an arc is given. */
export async function findAngleList(
  file: ArrayFile,
  { angles, arc, angleColumn }: ScanOptions,
): Promise<AngleList | undefined> {
  if (arc !== undefined) return undefined;
  const array = angles === undefined ? arrayNamedAngles(file) : findArray(file, angles);
  if (array) return fromArray(file.path, array, angleColumn);
  return angles === undefined ? undefined : fromFile(angles, angleColumn);
}
