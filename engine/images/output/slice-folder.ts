import { appendFile, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { valueRange } from '../../core/stack.js';
import { fileSource } from '../../formats/files/bytes.js';
import { bytesOf, decodeNumbers } from '../../formats/arrays/number-types.js';
import type { Shape } from '../../formats/arrays/slices.js';
import type { VolumeWriter } from '../../formats/arrays/sources.js';
import { createStagedWriter, flushFile } from '../../formats/arrays/volume-writer.js';

export type ValueRange = ReturnType<typeof valueRange>;

/**
 * A folder with a numbered file for each slice. Its integers share one scale, which depends on the range of the whole
 * volume, so slices wait on the disk as floats until the last has come.
 */
export function createSliceFolder(
  path: string,
  shape: Shape,
  extension: string,
  encoderFor: (range: ValueRange) => (slice: ArrayLike<number>, index: number) => Uint8Array,
): Promise<VolumeWriter> {
  return createStagedWriter(path, shape, async (folder) => {
    await mkdir(folder);
    const waiting = join(folder, 'slices.float32');
    let range = valueRange([]);
    const write = async (slice: Float32Array) => {
      const { min, max } = valueRange(slice);
      range = { min: Math.min(range.min, min), max: Math.max(range.max, max) };
      await appendFile(waiting, bytesOf(slice));
    };
    const end = async () => {
      const [source, encode] = [await fileSource(waiting), encoderFor(range)];
      const length = source.size / shape.slices;
      const digits = Math.max(String(shape.slices).length, 4);
      for (let index = 0; index < shape.slices; index++) {
        const file = join(folder, `${String(index + 1).padStart(digits, '0')}.${extension}`);
        await writeFile(file, encode(decodeNumbers(await source.read(index * length, length), 'f4'), index));
        await flushFile(file);
      }
      await rm(waiting);
    };
    return { write, end };
  });
}
