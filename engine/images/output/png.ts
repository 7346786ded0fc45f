/** Eight-bit grey pictures through a window. They are for looking at: the values themselves are not kept. */
import { writeFile } from 'node:fs/promises';
import { InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { valueRange } from '../../core/stack.js';
import type { VolumeDescription, VolumeWriter } from '../../formats/arrays/sources.js';
import { createStagedWriter, flushFile } from '../../formats/arrays/volume-writer.js';
import { encodePng } from '../../formats/pictures/encode-png.js';
import { createSliceFolder } from './slice-folder.js';
import { type DisplayWindow, windowOf } from './window.js';

function encodeGrey(values: ArrayLike<number>, width: number, [low, high]: DisplayWindow): Uint8Array {
  const levels = new Uint8ClampedArray(values.length);
  for (let i = 0; i < levels.length; i++) levels[i] = (255 * (values[i] - low)) / (high - low);
  return encodePng({ width, height: values.length / width, channels: 1, data: new Uint8Array(levels.buffer) });
}

/** One picture. Several slices are laid out as a contact sheet, in reading order. */
export function createPngWriter(
  path: string,
  volume: VolumeDescription,
  { window }: { window?: DisplayWindow },
): Promise<VolumeWriter> {
  const { slices, rows, columns, units } = volume;
  const across = Math.ceil(Math.sqrt(slices));
  const [width, height] = [across * columns, Math.ceil(slices / across) * rows];
  if (width * height > limits.imageSide ** 2) {
    throw new InputError(
      `${path}: ${slices} slices do not fit in one picture. Name a folder, and give --format png-series.`,
    );
  }
  return createStagedWriter(path, volume, async (file) => {
    // Places without a slice stay NaN, which counts in no range and becomes black.
    const sheet = new Float32Array(width * height).fill(NaN);
    const write = async (slice: Float32Array, index: number) => {
      const corner = Math.floor(index / across) * rows * width + (index % across) * columns;
      for (let row = 0; row < rows; row++)
        sheet.set(slice.subarray(row * columns, (row + 1) * columns), corner + row * width);
    };
    const end = async () => {
      await writeFile(file, encodeGrey(sheet, width, window ?? windowOf(units, valueRange(sheet))));
      await flushFile(file);
    };
    return { write, end };
  });
}

/** A picture for each slice, all through one window. */
export function createPngSeriesWriter(
  path: string,
  volume: VolumeDescription,
  { window }: { window?: DisplayWindow },
): Promise<VolumeWriter> {
  const { columns, units } = volume;
  return createSliceFolder(
    path,
    volume,
    'png',
    (range) => (slice) => encodeGrey(slice, columns, window ?? windowOf(units, range)),
  );
}
