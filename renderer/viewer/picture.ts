/** Arithmetic on pictures: windows, measurements and sections. */
import type { Picture } from '../../main/protocol.js';
import { short } from '../lib/format.js';

/** A place in a picture, as fractions of its width and height, so that it means the same in panes of any size. */
export interface Place {
  readonly x: number;
  readonly y: number;
}

/** The values drawn from black to white. */
export interface GreyWindow {
  readonly level: number;
  readonly width: number;
}

export const between = (low: number, high: number): GreyWindow => ({ level: (low + high) / 2, width: high - low || 1 });

export const endsOf = ({ level, width }: GreyWindow) => [level - width / 2, level + width / 2] as const;

export function fullWindow({ data }: Picture): GreyWindow {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < data.length; i++) {
    if (data[i] < low) low = data[i];
    if (data[i] > high) high = data[i];
  }
  return between(low, high);
}

/** The window that leaves out the fraction `tail` of the pixels at each end. */
export function percentileWindow({ data }: Picture, tail: number): GreyWindow {
  const stride = 2 * Math.floor(data.length / 40_000) + 1;
  const sample = new Float32Array(Math.ceil(data.length / stride)).map((_, i) => data[i * stride]).sort();
  const cut = Math.floor(tail * sample.length);
  return between(sample[cut], sample[sample.length - 1 - cut]);
}

/** How many pixels fall into each of `bins` equal parts of a window. */
export function histogram({ data }: Picture, window: GreyWindow, bins: number): Uint32Array {
  const [low, high] = endsOf(window);
  const counts = new Uint32Array(bins);
  for (let i = 0; i < data.length; i++) {
    if (data[i] >= low && data[i] <= high)
      counts[Math.min(Math.floor((bins * (data[i] - low)) / window.width), bins - 1)]++;
  }
  return counts;
}

export function pixelAt({ rows, columns, data }: Picture, { x, y }: Place) {
  const [row, column] = [Math.floor(y * rows), Math.floor(x * columns)];
  if (row < 0 || row >= rows || column < 0 || column >= columns) return undefined;
  return { row, column, value: data[row * columns + column] };
}

/** A picture's size in its unit of length. */
export function extentOf({ rows, columns, spacing }: Picture) {
  const { row = 1, column = 1, unit = 'px' } = spacing ?? {};
  return { width: columns * column, height: rows * row, unit };
}

/** The pixels along a line, one for each pixel that it crosses, by their distance in the picture's unit of length. */
export function lineProfile(picture: Picture, from: Place, to: Place): { x: number; y: number }[] {
  const { width, height } = extentOf(picture);
  const steps = Math.hypot((to.x - from.x) * picture.columns, (to.y - from.y) * picture.rows);
  const stride = steps && Math.hypot((to.x - from.x) * width, (to.y - from.y) * height) / steps;
  return Array.from({ length: Math.floor(steps) + 1 }, (_, step) => {
    const part = step / (steps || 1);
    const pixel = pixelAt(picture, { x: from.x + part * (to.x - from.x), y: from.y + part * (to.y - from.y) });
    return pixel ? [{ x: step * stride, y: pixel.value }] : [];
  }).flat();
}

export interface Statistics {
  readonly pixels: number;
  readonly mean: number;
  readonly deviation: number;
}

/** Mean and sample standard deviation of the pixels whose centres lie in the ellipse between two corners. */
export function regionStatistics({ rows, columns, data }: Picture, from: Place, to: Place): Statistics | undefined {
  const offset = (at: number, a: number, b: number) => (2 * at - a - b) / (b - a);
  let pixels = 0;
  let mean = 0;
  let squares = 0;
  for (let row = 0; row < rows; row++) {
    const room = 1 - offset((row + 0.5) / rows, from.y, to.y) ** 2;
    for (let column = 0; room >= 0 && column < columns; column++) {
      if (!(offset((column + 0.5) / columns, from.x, to.x) ** 2 <= room)) continue;
      const change = data[row * columns + column] - mean;
      mean += change / ++pixels;
      squares += change * (data[row * columns + column] - mean);
    }
  }
  return pixels > 1 ? { pixels, mean, deviation: Math.sqrt(squares / (pixels - 1)) } : undefined;
}

/** |mean − the background's mean| / the background's SD. Undefined for a background without noise. */
export function contrastToNoise(region: Statistics, background: Statistics): number | undefined {
  return background.deviation > 0 ? Math.abs(region.mean - background.mean) / background.deviation : undefined;
}

/** A message in which each picture that was scaled from Hounsfield units has those again. */
export function inHounsfield<Message>(message: Message): Message {
  if (typeof message !== 'object' || message?.constructor !== Object) return message;
  const { hounsfield, data } = message as Partial<Picture>;
  if (!hounsfield || !data)
    return Object.fromEntries(Object.entries(message).map(([key, part]) => [key, inHounsfield(part)])) as Message;
  const { atZero, atOne } = hounsfield;
  const values = new Float32Array(data.length);
  for (let i = 0; i < data.length; i++) values[i] = atZero + data[i] * (atOne - atZero);
  return { ...message, units: 'hu', hounsfield: undefined, data: values };
}

export const unitOf = ({ units }: Picture) => (units === 'hu' ? 'HU' : '');

/** Hounsfield units are given to a tenth, and other values to three digits. */
export const numberText = ({ units }: Picture, value: number) =>
  units === 'hu' ? short(Math.round(10 * value) / 10, 6) : short(value, 3);

export const valueText = (picture: Picture, value: number) => `${numberText(picture, value)} ${unitOf(picture)}`.trim();

/** The longest of 1, 2 or 5 times a power of ten that is at most `room`. */
export function roundLength(room: number): number {
  const power = 10 ** Math.floor(Math.log10(room));
  return power * ([5, 2].find((factor) => factor * power <= room) ?? 1);
}

export function difference(picture: Picture, reference: Picture): Picture {
  const data = new Float32Array(picture.data.length);
  for (let i = 0; i < data.length; i++) data[i] = picture.data[i] - reference.data[i];
  return { ...picture, data };
}

export type Plane = 'axial' | 'coronal' | 'sagittal';

/** One row of every slice (coronal) or one column (sagittal), with the last slice on top, as the head is. */
export function sectionOf(stack: readonly Picture[], plane: Exclude<Plane, 'axial'>, index: number): Picture {
  const [{ rows, columns, units, spacing }] = stack;
  const [length, first, stride] = plane === 'coronal' ? [columns, index * columns, 1] : [rows, index, columns];
  const data = new Float32Array(stack.length * length);
  for (const [slice, picture] of stack.entries()) {
    const start = (stack.length - 1 - slice) * length;
    for (let i = 0; i < length; i++) data[start + i] = picture.data[first + i * stride];
  }
  const across = spacing?.[plane === 'coronal' ? 'column' : 'row'] ?? 1;
  // Where the slices' distance is unknown, so is any length in millimetres.
  const known = spacing?.slice ? { row: spacing.slice, column: across, unit: spacing.unit } : undefined;
  return { units, rows: stack.length, columns: length, data, spacing: known };
}
