/** From a file's pixel data to the stored values of each frame. */
import { range } from '../../core/numbers.js';
import { FileError, parsing, subSource } from '../bytes.js';
import { decodeNumbers, isNumberType, type NumberType, sizeOf, swapBytes } from '../number-types.js';
import { assertImageShape, luma } from '../slices.js';
import { codecOf } from './codecs.js';
import { type DicomFile, syntaxes } from './file.js';
import { encapsulatedFrames, type FrameBytes } from './fragments.js';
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

export const frameLength = ({ rows, columns, channels, type }: PixelLayout): number =>
  rows * columns * channels * sizeOf(type);

function pixelsOf({ path, pixels }: DicomFile): NonNullable<DicomFile['pixels']> {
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

/** Where each frame lies. Rejects if a part of one is missing, or if we have no codec for it. */
export async function locateFrames(file: DicomFile, layout: PixelLayout): Promise<FrameBytes[]> {
  const { element, bytes } = pixelsOf(file);
  if (element.hadUndefinedLength) {
    codecOf(file);
    return encapsulatedFrames(bytes, layout.frames);
  }
  const length = frameLength(layout);
  if (bytes.size < layout.frames * length) {
    throw new FileError(file.path, 'it has fewer pixels than its header says. Copy or export it again.');
  }
  return range(layout.frames).map((frame) => [subSource(bytes, frame * length, length)]);
}

async function decodeFrame(file: DicomFile, layout: PixelLayout, parts: FrameBytes): Promise<DecodedFrame> {
  const { element } = pixelsOf(file);
  const pieces: Buffer[] = [];
  for (const part of parts) pieces.push(await part.read(0, part.size));
  const bytes = Buffer.concat(pieces);
  if (element.hadUndefinedLength) return codecOf(file)(bytes, layout, file.path);
  if (file.transferSyntax !== syntaxes.bigEndian) return { bytes };
  // Words are swapped as words, even where each holds two 8-bit pixels.
  return { bytes: swapBytes(bytes, Math.max(sizeOf(layout.type), element.vr === 'OW' ? 2 : 1)) };
}

/** A frame's values before rescaling. Colour becomes luma. */
export function readStoredValues(file: DicomFile, declared: PixelLayout, parts: FrameBytes): Promise<Float64Array> {
  return parsing(file.path, 'DICOM', async () => {
    const { bytes, ...changes } = await decodeFrame(file, declared, parts);
    const layout = { ...declared, ...changes };
    if (bytes.length < frameLength(layout)) throw new Error('a frame has fewer pixels than the header says');
    const { type, bitsStored, highBit, channels, planar } = layout;
    const cells = decodeNumbers(bytes.subarray(0, frameLength(layout)), type);
    const values = new Float64Array(layout.rows * layout.columns);

    if (channels === 3) {
      const [pixelStep, channelStep] = planar ? [1, values.length] : [3, 1];
      const isRgb = layout.photometric === 'RGB';
      return values.map((_, i) => (isRgb ? luma(cells, i * pixelStep, channelStep) : cells[i * pixelStep]));
    }
    if (type.startsWith('f') || sizeOf(type) > 4) return Float64Array.from(cells);
    // The bits of a cell around its sample may hold anything, such as an overlay.
    const [above, below, signed] = [31 - highBit, 32 - bitsStored, type.startsWith('i')];
    for (let i = 0; i < values.length; i++) {
      values[i] = signed ? (cells[i] << above) >> below : (cells[i] << above) >>> below;
    }
    return values;
  });
}
