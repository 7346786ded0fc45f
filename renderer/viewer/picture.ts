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

/** The window that leaves out the fraction `tail` of the pixels at each end. */
export function percentileWindow({ data }: Picture, tail: number): GreyWindow {
  const stride = tail === 0 ? 1 : 2 * Math.floor(data.length / 40_000) + 1;
  const sample = Float32Array.from({ length: Math.ceil(data.length / stride) }, (_, i) => data[i * stride]).sort();
  const cut = Math.floor(tail * sample.length);
  return between(sample[cut], sample[sample.length - 1 - cut]);
}

export function toGrey({ data, rows, columns }: Picture, { level, width }: GreyWindow): ImageData {
  const image = new ImageData(columns, rows);
  const black = level - width / 2;
  const rgba = image.data;
  for (let i = 0; i < data.length; i++) {
    rgba[4 * i] = rgba[4 * i + 1] = rgba[4 * i + 2] = ((data[i] - black) * 255) / width;
    rgba[4 * i + 3] = 255;
  }
  return image;
}

export function pixelAt({ rows, columns, data }: Picture, { x, y }: Place) {
  const [row, column] = [Math.floor(y * rows), Math.floor(x * columns)];
  if (row < 0 || row >= rows || column < 0 || column >= columns) return undefined;
  return { row, column, value: data[row * columns + column] };
}

/** The pixels along a line, one for each pixel of length. */
export function lineProfile(picture: Picture, from: Place, to: Place): { x: number; y: number }[] {
  const length = Math.hypot((to.x - from.x) * picture.columns, (to.y - from.y) * picture.rows);
  return Array.from({ length: Math.floor(length) + 1 }, (_, distance) => {
    const part = distance / (length || 1);
    const pixel = pixelAt(picture, { x: from.x + part * (to.x - from.x), y: from.y + part * (to.y - from.y) });
    return pixel ? [{ x: distance, y: pixel.value }] : [];
  }).flat();
}

/** Mean and sample standard deviation of the pixels whose centres lie in the ellipse between two corners. */
export function regionStatistics({ rows, columns, data }: Picture, from: Place, to: Place) {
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

/** With its Hounsfield units, where they are known. A `spread`, unlike a level, has no offset. */
export function valueText({ units, hounsfield }: Picture, value: number, { spread = false } = {}): string {
  if (units === 'hu') return `${short(Math.round(10 * value) / 10, 5)} HU`;
  const text = short(value, 3);
  if (!hounsfield) return text;
  const { atZero, atOne } = hounsfield;
  return `${text} (${short(Math.round((spread ? 0 : atZero) + value * (atOne - atZero)))} HU)`;
}

export function difference(picture: Picture, reference: Picture): Picture {
  const data = picture.data.map((value, index) => value - reference.data[index]);
  const scale = picture.hounsfield && { atZero: 0, atOne: picture.hounsfield.atOne - picture.hounsfield.atZero };
  return { ...picture, hounsfield: scale, data };
}
