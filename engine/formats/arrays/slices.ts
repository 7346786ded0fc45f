/** What all sources of slices have in common. */
import { limits } from '../../core/limits.js';
import { createStack, type Stack } from '../../core/stack.js';
import { FileError } from '../files/bytes.js';
import type { SliceSource } from './sources.js';

export interface Shape {
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
}

export const shapeText = ({ slices, rows, columns }: Shape): string => `${slices} × ${rows} × ${columns}`;

function assertShape(name: string, shape: Shape, fits: boolean, limit: string): void {
  if (![shape.slices, shape.rows, shape.columns].every((length) => Number.isInteger(length) && length > 0)) {
    throw new FileError(name, `it holds no image: its size is ${shapeText(shape)}. Export it again.`);
  }
  if (fits && shape.slices <= limits.slices) return;
  const advice = 'Crop, shrink or split it.';
  throw new FileError(name, `its size, ${shapeText(shape)}, is past the limit of ${limits.slices} ${limit}. ${advice}`);
}

export function assertImageShape(name: string, shape: Shape): void {
  const side = limits.imageSide;
  assertShape(name, shape, Math.max(shape.rows, shape.columns) <= side, `slices of ${side} × ${side}`);
}

/** The looser limit on arrays that may be sinograms, whose views can outnumber an image's rows. */
export function assertArrayShape(name: string, shape: Shape): void {
  assertShape(name, shape, shape.rows * shape.columns <= limits.rays, `slices of ${limits.rays} values`);
}

/** A source whose `fill` reads slices from `start` on into a stack. Ranges and values are checked here. */
export function sliceSource(
  { slices, rows, columns }: Shape,
  nameOf: (slice: number) => string,
  fill: (start: number, stack: Stack) => Promise<void>,
): SliceSource {
  const area = rows * columns;
  const read = async (start: number, count: number): Promise<Stack> => {
    if (!(start >= 0 && count >= 0 && start + count <= slices)) {
      throw new RangeError(`${count} slices from ${start} on were asked of ${slices}.`);
    }
    const stack = createStack(count, rows, columns);
    await fill(start, stack);
    for (let i = 0; i < stack.data.length; i++) {
      if (Number.isFinite(stack.data[i])) continue;
      const slice = start + Math.floor(i / area);
      const place = `slice ${slice}, row ${Math.floor((i % area) / columns)}, column ${i % columns} (from 0)`;
      throw new FileError(nameOf(slice), `it holds ${stack.data[i]} at ${place}. Replace such values with numbers.`);
    }
    return stack;
  };
  return { slices, rows, columns, read };
}

/** A source that is read a slice at a time, by something that can read any of its rows. */
export function pagedSource(
  shape: Shape,
  nameOf: (slice: number) => string,
  readRows: (slice: number, start: number, count: number) => Promise<ArrayLike<number>>,
): SliceSource {
  return sliceSource(shape, nameOf, async (start, { slices, rows, columns, data }) => {
    for (let index = 0; index < slices; index++)
      data.set(await readRows(start + index, 0, rows), index * rows * columns);
  });
}

/** Brightness by ITU-R BT.601, from red, green and blue at `index`, `index + step` and `index + 2 step`. */
export function luma(samples: ArrayLike<number>, index: number, step = 1): number {
  return 0.299 * samples[index] + 0.587 * samples[index + step] + 0.114 * samples[index + 2 * step];
}

/** One value a pixel, from pixels of grey or RGB, either of which may be followed by alpha. */
export function greyOf(samples: ArrayLike<number>, channels: number): Float32Array {
  const grey = new Float32Array(Math.floor(samples.length / channels));
  for (let i = 0; i < grey.length; i++) grey[i] = channels < 3 ? samples[i * channels] : luma(samples, i * channels);
  return grey;
}
