import { FileError } from '../files/bytes.js';
import { assertImageShape, sliceSource } from './slices.js';
import type { ImageSeries, SliceSource } from './sources.js';

/** Slices from a file that is no DICOM, and so has no patient. */
export interface Picture extends SliceSource, Pick<ImageSeries, 'units' | 'placement' | 'dividedBy' | 'turned'> {
  /** Tells it from the others in its file. */
  readonly part?: string;
}

export interface PictureOptions {
  /** Leaves a TIFF's integers unscaled, and a volume's axes unturned. */
  readonly asStored?: boolean;
}

/** A photograph of known size. `decode` gives its brightness in [0, 1]. */
export function singlePicture(
  name: string,
  rows: number,
  columns: number,
  decode: () => Promise<Float32Array>,
): Picture {
  const shape = { slices: 1, rows, columns };
  assertImageShape(name, shape);
  const source = sliceSource(
    shape,
    () => name,
    async (_, stack) => {
      const grey = await decode();
      if (grey.length !== rows * columns)
        throw new FileError(name, 'its pixels do not match its header. Export it again.');
      stack.data.set(grey.subarray(0, stack.data.length));
    },
  );
  return { ...source, units: 'grey' };
}
