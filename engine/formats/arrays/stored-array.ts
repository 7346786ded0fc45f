/** The one form in which every container of measurements shows its contents. */
import { InputError } from '../../core/errors.js';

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
  /** The same for all the links that lead to one array. */
  readonly identity?: string;
  /** In a folder, the file of each index of the first axis. */
  readonly files?: readonly string[];
  /** The block's indices count from the start of the part. */
  read(part?: Part): Promise<Block>;
  /** Reads where two parts on different axes cross, if that is cheaper than reading one of them. */
  readCrossing?(parts: readonly Part[]): Promise<Block>;
}

/** An array or group that is named but cannot be had, such as a link to an absent file. It matters only if needed. */
export interface Unreadable {
  readonly name: string;
  /** A whole message for users. */
  readonly problem: string;
}

export interface ArrayFile {
  readonly path: string;
  readonly format: string;
  readonly arrays: readonly StoredArray[];
  readonly unreadable?: readonly Unreadable[];
  /** What the names of a folder's files settle. */
  readonly settled?: { dataset?: string; axes: 'view,slice,bin'; flats?: string; darks?: string };
  /** What was decided in opening it, for users. */
  readonly notes?: readonly string[];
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

/** Of all that the file names, whether it can be read or not. */
export const namesIn = ({ arrays, unreadable = [] }: ArrayFile): string[] =>
  [...arrays, ...unreadable].map(({ name }) => name);

/** Users may write a name as HDF5 does, `/a/b`, or as MATLAB does, `a.b`. One that cannot be read is refused. */
export function findArray({ arrays, unreadable = [] }: ArrayFile, name: string): StoredArray | undefined {
  const spellings = [name.replace(/^\//, ''), name.replaceAll('.', '/')];
  const lost = unreadable.find((it) => spellings.some((spelling) => `${spelling}/`.startsWith(`${it.name}/`)));
  if (lost) throw new InputError(lost.problem);
  return arrays.find((array) => spellings.includes(array.name));
}

/** Links make one array appear under several names. The first stands for all. */
export const distinctArrays = (arrays: readonly StoredArray[]): StoredArray[] =>
  arrays.filter(({ identity }, index) => !identity || arrays.findIndex((it) => it.identity === identity) === index);
