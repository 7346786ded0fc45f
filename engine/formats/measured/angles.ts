import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';
import { valueRange } from '../../core/stack.js';
import { fileSource, readWhole } from '../bytes.js';
import type { ScanOptions } from '../scan-options.js';
import { type AngleList, parseAngleList, unitNamedIn } from './angle-list.js';
import { openArrayFile } from './array-file.js';
import { listArrays } from './layout.js';
import { type ArrayFile, findArray, readVector, countOf, squeezed, type StoredArray } from './stored-array.js';

const ANGLE_NAME = /(^|\/)(angles?|thetas?)(_?(deg|rad)[a-z]*)?$/i;
const RADIANS_PER_DEGREE = Math.PI / 180;
const LARGEST_TEXT = 64 * limits.views;

const vectorsOf = ({ arrays }: ArrayFile): StoredArray[] => arrays.filter(({ shape }) => squeezed(shape).length === 1);

function arrayNamedAngles(file: ArrayFile): StoredArray | undefined {
  const named = vectorsOf(file).filter(({ name }) => ANGLE_NAME.test(name));
  if (named.length <= 1) return named[0];
  throw new AmbiguousInputError(
    `${file.path} has several lists of angles. Choose with --angles: ${listArrays(named)}.`,
    {
      option: 'angles',
      choices: named.map(({ name }) => name),
    },
  );
}

async function fromArray(path: string, array: StoredArray): Promise<AngleList> {
  if (squeezed(array.shape).length > 1 || countOf(array.shape) > limits.views) {
    throw new InputError(`${path}: ${listArrays([array])} is not a list of up to ${limits.views} angles.`);
  }
  const values = await readVector(array);
  const bad = values.findIndex((angle) => !Number.isFinite(angle));
  if (bad >= 0) throw new InputError(`${path}: the angle of view ${bad} is ${values[bad]}. Give them with --angles.`);
  return { values, unit: unitNamedIn(array.attributes?.units ?? '') ?? unitNamedIn(array.name) };
}

async function fromFile(path: string): Promise<AngleList> {
  const file = await openArrayFile(path);
  if (!file) {
    const source = await fileSource(path);
    if (source.size > LARGEST_TEXT) throw new InputError(`${path} is too large to be a list of angles.`);
    return parseAngleList(path, await readWhole(source));
  }
  const array = vectorsOf(file).length === 1 ? vectorsOf(file)[0] : arrayNamedAngles(file);
  if (!array) throw new InputError(`${path} should hold one list of angles. It holds ${listArrays(file.arrays)}.`);
  return fromArray(path, array);
}

/** The angles that the options point to, or that the file holds under a telling name. None where an arc is given. */
export async function findAngleList(file: ArrayFile, { angles, arc }: ScanOptions): Promise<AngleList | undefined> {
  if (arc !== undefined) return undefined;
  const array = angles === undefined ? arrayNamedAngles(file) : findArray(file, angles);
  if (array) return fromArray(file.path, array);
  return angles === undefined ? undefined : fromFile(angles);
}

export function listedAngles(path: string, list: AngleList, unit = list.unit): number[] {
  const { min, max } = valueRange(list.values);
  if (min === max) throw new InputError(`The angles of ${path} are all ${min}. Give them with --arc or --angles.`);
  if (unit) return list.values.map((angle) => (unit === 'degrees' ? angle * RADIANS_PER_DEGREE : angle));
  const [from, to] = [min, max].map((angle) => Number(angle.toPrecision(5)));
  throw new AmbiguousInputError(
    `The angles of ${path} run from ${from} to ${to}, in no stated unit. Give --angle-unit degrees or radians.`,
    { option: 'angleUnit', choices: max - min > 7 ? ['degrees', 'radians'] : ['radians', 'degrees'] },
  );
}

export function anglesOverArc(path: string, views: number, { arc, bothEnds }: ScanOptions): number[] {
  if (arc === undefined) {
    throw new AmbiguousInputError(
      `${path} does not give the angles of its ${views} views. Give --arc 180 or --arc 360 (with --both-ends if the ` +
        'last view lies at the end of the arc), or list them with --angles FILE.',
      { option: 'arc' },
    );
  }
  const steps = Math.max(bothEnds ? views - 1 : views, 1);
  return range(views).map((view) => (view * arc * RADIANS_PER_DEGREE) / steps);
}
