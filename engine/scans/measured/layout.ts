/** Which array of a file is the sinogram, and which of its axes are slices, views and bins. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { createStack, type Stack } from '../../core/stack.js';
import { assertUnpackedSize } from '../../formats/files/bytes.js';
import { type AxisOrder, axisOrders } from '../scan-options.js';
import { pickedArray, scaledArray } from '../../formats/arrays/derived-array.js';
import { sinogramCandidates } from '../../formats/arrays/sinogram-names.js';
import { type ArrayFile, findArray, shapeText, squeezed, type StoredArray } from '../../formats/arrays/stored-array.js';

export type Axis = 'slice' | 'view' | 'bin';

export function listArrays(arrays: readonly StoredArray[]): string {
  const listed = arrays.slice(0, 12).map(({ name, shape }) => `${name} (${shapeText(shape) || 'one value'})`);
  return [...listed, ...(arrays.length > 12 ? ['…'] : [])].join(', ') || 'no numbers';
}

export function chooseSinogram(file: ArrayFile, dataset?: string): StoredArray {
  if (dataset !== undefined) {
    const array = findArray(file, dataset);
    if (array) return array;
    throw new InputError(`--dataset: ${file.path} has no array "${dataset}". It holds ${listArrays(file.arrays)}.`);
  }
  const candidates = sinogramCandidates(file);
  if (candidates.length === 1) return candidates[0];
  if (candidates.length === 0) {
    throw new InputError(`${file.path} has no array with two or three axes. It holds ${listArrays(file.arrays)}.`);
  }
  throw new AmbiguousInputError(
    `${file.path} holds several arrays. Name the sinogram with --dataset: ${listArrays(candidates)}.`,
    { option: 'dataset', choices: candidates.map(({ name }) => name) },
  );
}

/** An array read as `[slices, views, bins]`, whatever order it is stored in. */
export class Layout {
  readonly slices: number;
  readonly views: number;
  readonly bins: number;

  private constructor(
    private readonly path: string,
    private readonly array: StoredArray,
    /** What each axis is; nothing for one of length 1 that is passed over. */
    private readonly roles: readonly (Axis | undefined)[],
  ) {
    const length = (axis: Axis): number => array.shape[roles.indexOf(axis)] ?? 1;
    [this.slices, this.views, this.bins] = [length('slice'), length('view'), length('bin')];
  }

  /** `axes` names either every axis or those longer than 1. Undefined if it does neither. */
  static of(path: string, array: StoredArray, axes: readonly Axis[]): Layout | undefined {
    if (axes.length === array.shape.length) return new Layout(path, array, axes);
    if (axes.length !== squeezed(array.shape).length) return undefined;
    const rest = [...axes];
    const roles = array.shape.map((length) => (length === 1 ? undefined : rest.shift()));
    return new Layout(path, array, roles);
  }

  get axes(): Axis[] {
    return this.roles.filter((role) => role !== undefined);
  }

  /** The file of each view, where the views are the files of a folder. */
  get files(): readonly string[] | undefined {
    return this.roles[0] === 'view' ? this.array.files : undefined;
  }

  /** Some of the views, in rising order. */
  pick(views: readonly number[]): Layout {
    return views.length === this.views ? this : this.over(pickedArray(this.array, this.roles.indexOf('view'), views));
  }

  scaledBy(factor: number): Layout {
    return factor === 1 ? this : this.over(scaledArray(this.array, factor));
  }

  private over(array: StoredArray): Layout {
    return new Layout(this.path, array, this.roles);
  }

  assertWithinLimits(): void {
    const sizes = [
      [this.slices, limits.slices, 'slices'],
      [this.views, limits.views, 'views'],
      [this.bins, limits.bins, 'bins'],
      [this.views * this.bins, limits.rays, 'rays in a slice'],
    ] as const;
    for (const [count, limit, what] of sizes) {
      if (count >= 1 && count <= limit) continue;
      throw new InputError(`${this.path} has ${count} ${what}; from 1 to ${limit} can be read. Check --axes.`);
    }
  }

  async read(start: number, count: number): Promise<Stack> {
    assertUnpackedSize(`${this.path}: ${count} slices`, 4 * count * this.views * this.bins);
    const axis = this.roles.indexOf('slice');
    const { values, offset, strides } = await this.array.read(axis < 0 ? undefined : { axis, start, count });
    const stride = (role: Axis): number => strides[this.roles.indexOf(role)] ?? 0;
    const [perSlice, perView, perBin] = [stride('slice'), stride('view'), stride('bin')];
    const stack = createStack(count, this.views, this.bins);
    let index = 0;
    for (let slice = 0; slice < count; slice++) {
      for (let view = 0; view < this.views; view++) {
        const first = offset + slice * perSlice + view * perView;
        for (let bin = 0; bin < this.bins; bin++) stack.data[index++] = values[first + bin * perBin];
      }
    }
    return stack;
  }
}

/** The layout that `order` names, or else the one that the number of views leaves. */
export function chooseLayout(file: ArrayFile, array: StoredArray, order?: AxisOrder, views?: number): Layout {
  const layoutIn = (axes: AxisOrder): Layout | undefined => Layout.of(file.path, array, axes.split(',') as Axis[]);
  const described = `${file.path} holds ${shapeText(array.shape)} values`;
  const possible = axisOrders.filter((axes) => axes.split(',').length === squeezed(array.shape).length);
  if (order) {
    const layout = layoutIn(order);
    if (!layout) throw new InputError(`${described}, which --axes ${order} does not fit.`);
    return layout;
  }
  if (possible.length === 0) throw new InputError(`${described}. A sinogram has two axes, and a stack of them three.`);
  const choices = possible.filter((axes) => views === undefined || layoutIn(axes)?.views === views);
  if (choices.length === 0) throw new InputError(`${described}, but there are ${views} angles. One axis must match.`);
  // Once the views are known, bins come last in every container but MATLAB's, whose arrays vary fastest at the front.
  const viewAxes = new Set(choices.map((axes) => axes.split(',').indexOf('view')));
  const usual = viewAxes.size === 1 && !file.format.startsWith('MAT') && choices.find((axes) => axes.endsWith('bin'));
  const settled = choices.length === 1 ? choices[0] : usual;
  if (settled) return chooseLayout(file, array, settled);
  throw new AmbiguousInputError(`${described}. Say what the axes are with --axes ${choices.join(' or ')}.`, {
    option: 'axes',
    choices,
  });
}
