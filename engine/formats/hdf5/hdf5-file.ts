/** HDF5 through h5wasm, and MAT 7.3, which is HDF5 with every array's axes reversed. */
import { resolve } from 'node:path';
import type { Dataset, Group } from 'h5wasm/node';
import { InputError } from '../../core/errors.js';
import { assertUnpackedSize } from '../files/bytes.js';
import {
  type ArrayFile,
  type Block,
  countOf,
  type Part,
  rowMajor,
  shapeOfPart,
  type StoredArray,
  type Unreadable,
} from '../arrays/stored-array.js';
import { withHdf5 } from './library.js';
import { BrokenLink, LinkFollower, type Place } from './links.js';

const INTEGER = 0;
const FLOAT = 1;
const BLOSC_FILTERS = [32001, 32026];
/** Links can make groups contain each other. */
const MOST_OBJECTS = 20_000;
const DEEPEST = 12;
const LONGEST_TEXT = 4096;

/** The signature may follow a block of the user's own, as it does in a MAT file. */
export const isHdf5 = (head: Buffer): boolean =>
  [0, 512, 1024, 2048].some((at) => head.toString('latin1', at, at + 8) === '\x89HDF\r\n\x1a\n');

function textAttributes(dataset: Dataset): Record<string, string> {
  const texts = Object.entries(dataset.attrs).flatMap(([name, attribute]) => {
    const value = ['units', 'unit', 'axes', 'MATLAB_class'].includes(name) ? attribute.value : undefined;
    const text = Array.isArray(value) && value.length === 1 ? value[0] : value;
    return typeof text === 'string' ? [[name, text] as const] : [];
  });
  return Object.fromEntries(texts);
}

/** Blosc's seventh setting names its codec. Our builds of the filters lack these two. */
function assertCanUnpack(path: string, dataset: Dataset): void {
  const blosc = dataset.filters.find(({ id }) => BLOSC_FILTERS.includes(id));
  const codec = { 3: 'Snappy', 4: 'zlib' }[blosc?.cd_values[6] ?? 0];
  if (!codec) return;
  throw new InputError(
    `${path}: ${dataset.path} is packed by Blosc with ${codec}, which Tomaid lacks. Save it with gzip instead (h5repack -f GZIP=4).`,
  );
}

function readNumbers(path: string, dataset: Dataset, parts: readonly Part[] = []): ArrayLike<number> {
  assertCanUnpack(path, dataset);
  const { size, chunks } = dataset.metadata;
  const shape = dataset.shape ?? [];
  assertUnpackedSize(`${path}: ${dataset.path}`, size * countOf(parts.reduce(shapeOfPart, shape)));
  assertUnpackedSize(`${path}: a chunk of ${dataset.path}`, size * countOf(chunks ?? []));
  const ranges = shape.map((length, axis): [number, number] => {
    const { start, count } = parts.find((part) => part.axis === axis) ?? { start: 0, count: length };
    return [start, start + count];
  });
  const values = parts.length > 0 ? dataset.slice(ranges) : dataset.value;
  if (typeof values === 'number' || typeof values === 'bigint') return [Number(values)];
  if (values instanceof BigInt64Array || values instanceof BigUint64Array) return Float64Array.from(values, Number);
  if (ArrayBuffer.isView(values)) return values;
  throw new InputError(`${path}: ${dataset.path} does not hold plain numbers.`);
}

function storedArray(name: string, { file, object: dataset }: Place<Dataset>, reversed: boolean): StoredArray {
  const location = dataset.path;
  const stored = dataset.shape ?? [];
  const shown = (list: readonly number[]): number[] => (reversed ? [...list].reverse() : [...list]);
  const readCrossing = (shownParts: readonly Part[]): Promise<Block> =>
    withHdf5(file, (root, h5) => {
      const parts = shownParts.map((part) => (reversed ? { ...part, axis: stored.length - 1 - part.axis } : part));
      const current = root.get(location);
      if (!(current instanceof h5.Dataset) || String(current.shape) !== String(stored)) {
        throw new InputError(`${file} has changed since it was opened. Open it again.`);
      }
      const strides = shown(rowMajor(parts.reduce(shapeOfPart, stored)));
      return { values: readNumbers(file, current, parts), offset: 0, strides };
    });
  return {
    name,
    shape: shown(stored),
    attributes: textAttributes(dataset),
    identity: `${resolve(file)}:${location}`,
    read: (part) => readCrossing(part ? [part] : []),
    readCrossing,
  };
}

export function openHdf5(path: string, { matlab = false } = {}): Promise<ArrayFile> {
  return withHdf5(path, (root, h5) => {
    const arrays: StoredArray[] = [];
    const unreadable: Unreadable[] = [];
    const texts = new Map<string, string>();
    const links = new LinkFollower(h5);
    let objects = 0;

    const take = (name: string, place: Place<Dataset>): void => {
      const { file, object: dataset } = place;
      if (![INTEGER, FLOAT].includes(dataset.metadata.type) || 'MATLAB_empty' in dataset.attrs) return;
      const array = storedArray(name, place, matlab);
      if (array.attributes?.MATLAB_class !== 'char') arrays.push(array);
      else if (countOf(array.shape) <= LONGEST_TEXT) {
        texts.set(name, String.fromCharCode(...Array.from(readNumbers(file, dataset))));
      }
    };
    const visit = (group: Place<Group>, groups: readonly string[]): void => {
      for (const key of group.object.keys().filter((it) => !(matlab && it.startsWith('#')))) {
        if (++objects > MOST_OBJECTS) {
          throw new InputError(`${path} holds more than ${MOST_OBJECTS} objects. Save the scan in a file of its own.`);
        }
        const name = [...groups, key].join('/');
        try {
          const { file, object } = links.follow(group, key);
          if (object instanceof h5.Dataset) take(name, { file, object });
          else if (object instanceof h5.Group && groups.length < DEEPEST) visit({ file, object }, [...groups, key]);
        } catch (error) {
          if (!(error instanceof BrokenLink)) throw error;
          unreadable.push({ name, problem: `${path}: ${name} ${error.message}` });
        }
      }
    };
    try {
      visit({ file: path, object: root }, []);
    } finally {
      links.close();
    }
    return { path, format: matlab ? 'MAT 7.3' : 'HDF5', arrays, unreadable, texts };
  });
}
