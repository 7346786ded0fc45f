/** HDF5 through h5wasm, and MAT 7.3, which is HDF5 with every array's axes reversed. */
import type { Dataset, Group } from 'h5wasm/node';
import { InputError } from '../../core/errors.js';
import { assertUnpackedSize } from '../bytes.js';
import { withHdf5 } from './hdf5-library.js';
import { type ArrayFile, type Part, rowMajor, shapeOfPart, countOf, type StoredArray } from './stored-array.js';

const INTEGER = 0;
const FLOAT = 1;
/** Links can make groups contain each other. */
const MOST_OBJECTS = 20_000;
const DEEPEST = 12;
const LONGEST_TEXT = 4096;

/** The signature may follow a block of the user's own, as it does in a MAT file. */
export const isHdf5 = (head: Buffer): boolean =>
  [0, 512, 1024, 2048].some((at) => head.toString('latin1', at, at + 8) === '\x89HDF\r\n\x1a\n');

function textAttributes(dataset: Dataset): Record<string, string> {
  const texts = Object.entries(dataset.attrs).flatMap(([name, attribute]) => {
    const value = ['units', 'axes', 'MATLAB_class'].includes(name) ? attribute.value : undefined;
    const text = Array.isArray(value) && value.length === 1 ? value[0] : value;
    return typeof text === 'string' ? [[name, text] as const] : [];
  });
  return Object.fromEntries(texts);
}

function readNumbers(path: string, dataset: Dataset, part?: Part): ArrayLike<number> {
  const { size, chunks } = dataset.metadata;
  const shape = dataset.shape ?? [];
  assertUnpackedSize(`${path}: ${dataset.path}`, size * countOf(shapeOfPart(shape, part)));
  assertUnpackedSize(`${path}: a chunk of ${dataset.path}`, size * countOf(chunks ?? []));
  const values = part
    ? dataset.slice(shape.map((_, axis) => (axis === part.axis ? [part.start, part.start + part.count] : [])))
    : dataset.value;
  if (typeof values === 'number' || typeof values === 'bigint') return [Number(values)];
  if (values instanceof BigInt64Array || values instanceof BigUint64Array) return Float64Array.from(values, Number);
  if (ArrayBuffer.isView(values)) return values;
  throw new InputError(`${path}: ${dataset.path} does not hold plain numbers.`);
}

function storedArray(path: string, dataset: Dataset, reversed: boolean): StoredArray {
  const location = dataset.path;
  const stored = dataset.shape ?? [];
  const shown = (list: readonly number[]): number[] => (reversed ? [...list].reverse() : [...list]);
  return {
    name: location.replace(/^\/+/, ''),
    shape: shown(stored),
    attributes: textAttributes(dataset),
    read: (shownPart) =>
      withHdf5(path, (root, h5) => {
        const part = shownPart && reversed ? { ...shownPart, axis: stored.length - 1 - shownPart.axis } : shownPart;
        const current = root.get(location);
        if (!(current instanceof h5.Dataset) || String(current.shape) !== String(stored)) {
          throw new InputError(`${path} has changed since it was opened. Open it again.`);
        }
        const values = readNumbers(path, current, part);
        return { values, offset: 0, strides: shown(rowMajor(shapeOfPart(stored, part))) };
      }),
  };
}

export function openHdf5(path: string, { matlab = false } = {}): Promise<ArrayFile> {
  return withHdf5(path, (root, h5) => {
    const arrays: StoredArray[] = [];
    const texts = new Map<string, string>();
    let objects = 0;

    const take = (dataset: Dataset): void => {
      if (![INTEGER, FLOAT].includes(dataset.metadata.type) || 'MATLAB_empty' in dataset.attrs) return;
      const array = storedArray(path, dataset, matlab);
      if (array.attributes?.MATLAB_class !== 'char') arrays.push(array);
      else if (countOf(array.shape) <= LONGEST_TEXT) {
        texts.set(array.name, String.fromCharCode(...Array.from(readNumbers(path, dataset))));
      }
    };
    const visit = (group: Group, depth: number): void => {
      for (const name of group.keys()) {
        if (++objects > MOST_OBJECTS) {
          throw new InputError(`${path} holds more than ${MOST_OBJECTS} objects. Save the scan in a file of its own.`);
        }
        const child = matlab && name.startsWith('#') ? null : group.get(name);
        if (child instanceof h5.Dataset) take(child);
        else if (child instanceof h5.Group && depth < DEEPEST) visit(child, depth + 1);
      }
    };
    visit(root, 0);
    return { path, format: matlab ? 'MAT 7.3' : 'HDF5', arrays, texts };
  });
}
