/** The one form in which every container of measurements shows its contents. */

/** Elements in memory. The one at indices (i, j, …) is `values[offset + i·strides[0] + j·strides[1] + …]`. */
export interface Block {
  readonly values: ArrayLike<number>;
  readonly offset: number;
  readonly strides: readonly number[];
}

/** `count` indices of one axis, with all of the other axes. */
export interface Part {
  readonly axis: number;
  readonly start: number;
  readonly count: number;
}

export interface StoredArray {
  /** Groups and structs are separated by `/`. */
  readonly name: string;
  /** In the order that the file's own program shows. */
  readonly shape: readonly number[];
  /** Those that are text. */
  readonly attributes?: Readonly<Record<string, string | undefined>>;
  /** The block's indices count from the start of the part. */
  read(part?: Part): Promise<Block>;
}

export interface ArrayFile {
  readonly path: string;
  readonly format: string;
  readonly arrays: readonly StoredArray[];
  /** MATLAB's character arrays, by name. */
  readonly texts?: ReadonlyMap<string, string>;
  /** Whether it says that it is a reconstructed slice. */
  readonly isCtSlice?: boolean;
}

export const countOf = (shape: readonly number[]): number => shape.reduce((size, length) => size * length, 1);

/** The shape without its axes of length 1. */
export const squeezed = (shape: readonly number[]): number[] => shape.filter((length) => length !== 1);

export const shapeText = (shape: readonly number[]): string => shape.join(' × ');

export const shapeOfPart = (shape: readonly number[], part?: Part): number[] =>
  shape.map((length, axis) => (axis === part?.axis ? part.count : length));

export const rowMajor = (shape: readonly number[]): number[] => shape.map((_, axis) => countOf(shape.slice(axis + 1)));

export const columnMajor = (shape: readonly number[]): number[] =>
  shape.map((_, axis) => countOf(shape.slice(0, axis)));

/** A part of a block that holds the whole array. */
export function partOf(whole: Block, part?: Part): Block {
  return part ? { ...whole, offset: whole.offset + part.start * whole.strides[part.axis] } : whole;
}

/** The values of an array with at most one axis longer than 1. */
export async function readVector(array: StoredArray): Promise<number[]> {
  const { values, offset } = await array.read();
  return Array.from({ length: countOf(array.shape) }, (_, index) => values[offset + index]);
}

/** Users may write a name as HDF5 does, `/a/b`, or as MATLAB does, `a.b`. */
export function findArray({ arrays }: ArrayFile, name: string): StoredArray | undefined {
  const spellings = [name.replace(/^\//, ''), name.replaceAll('.', '/')];
  return arrays.find((array) => spellings.includes(array.name));
}

export function scaledArray(array: StoredArray, factor: number): StoredArray {
  if (factor === 1) return array;
  const read = async (part?: Part): Promise<Block> => {
    const block = await array.read(part);
    return { ...block, values: Float32Array.from(block.values, (value) => value * factor) };
  };
  return { ...array, read };
}
