/** How a DICOM image lays out its pixels. */
import { FileError } from '../files/bytes.js';
import { isNumberType, type NumberType, sizeOf } from '../arrays/number-types.js';
import { assertImageShape } from '../arrays/slices.js';
import type { DicomFile } from './file.js';
import { tags } from './tags.js';
import { numberOf } from './values.js';

export interface PixelLayout {
  readonly rows: number;
  readonly columns: number;
  readonly frames: number;
  readonly channels: number;
  /** Of the cell that holds a sample. An integer fills `bitsStored` bits of it, up to `highBit`. */
  readonly type: NumberType;
  readonly bitsStored: number;
  readonly highBit: number;
  readonly photometric: string;
  /** Whether a frame holds its channels one after another, not pixel by pixel. */
  readonly planar: boolean;
}

/** A frame's cells as little-endian bytes, with what decoding has changed of their layout. */
export interface DecodedFrame extends Partial<Pick<PixelLayout, 'type' | 'highBit' | 'photometric' | 'planar'>> {
  readonly bytes: Uint8Array;
}

export type Codec = (frame: Buffer, layout: PixelLayout, path: string) => DecodedFrame | Promise<DecodedFrame>;

export const frameLength = ({ rows, columns, channels, type }: PixelLayout): number =>
  rows * columns * channels * sizeOf(type);

export function pixelsOf({ path, pixels }: DicomFile): NonNullable<DicomFile['pixels']> {
  if (pixels) return pixels;
  throw new FileError(path, 'it has no pixel data, so it may be truncated. Copy or download it again.');
}

export function pixelLayoutOf(file: DicomFile): PixelLayout {
  const { path, dataSet } = file;
  const { element } = pixelsOf(file);
  const [rows, columns] = [dataSet.uint16(tags.rows) ?? 0, dataSet.uint16(tags.columns) ?? 0];
  const frames = numberOf(dataSet, tags.numberOfFrames) || 1;
  assertImageShape(path, { slices: frames, rows, columns });

  const bits = dataSet.uint16(tags.bitsAllocated) ?? 0;
  const kind = element.tag !== tags.pixelData ? 'f' : dataSet.uint16(tags.pixelRepresentation) ? 'i' : 'u';
  const type = `${kind}${bits / 8}`;
  const channels = dataSet.uint16(tags.samplesPerPixel) ?? 1;
  const photometric = dataSet.string(tags.photometric)?.replace(/[^\w ]/g, '') || 'MONOCHROME2';
  const isSubsampled = photometric.endsWith('422') && !element.hadUndefinedLength;
  if (!isNumberType(type) || ![1, 3].includes(channels) || photometric === 'PALETTE COLOR' || isSubsampled) {
    const pixel = `${photometric}, ${channels} × ${bits} bits`;
    throw new FileError(path, `its kind of pixel (${pixel}) is not one that we read. Export it as 16-bit grey.`);
  }
  const bitsStored = Math.min(dataSet.uint16(tags.bitsStored) || bits, bits);
  const highBit = Math.min(Math.max(dataSet.uint16(tags.highBit) ?? 0, bitsStored - 1), bits - 1);
  const planar = dataSet.uint16(tags.planarConfiguration) === 1;
  return { rows, columns, frames, channels, type, bitsStored, highBit, photometric, planar };
}
