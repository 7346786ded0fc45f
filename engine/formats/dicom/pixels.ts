/** From a file's pixel data to the stored values of each frame. */
import { range } from '../../core/numbers.js';
import { FileError, parsing, subSource } from '../files/bytes.js';
import { decodeNumbers, sizeOf, swapBytes } from '../arrays/number-types.js';
import { luma } from '../arrays/slices.js';
import { codecOf } from './codecs.js';
import { type DicomFile, syntaxes } from './file.js';
import { encapsulatedFrames, type FrameBytes } from './fragments.js';
import { type DecodedFrame, frameLength, type PixelLayout, pixelsOf } from './layout.js';

/** Where each frame lies. Rejects if a part of one is missing, or if we have no codec for it. */
export async function locateFrames(file: DicomFile, layout: PixelLayout): Promise<FrameBytes[]> {
  const { element, bytes } = pixelsOf(file);
  if (element.hadUndefinedLength || !Object.values<string>(syntaxes).includes(file.transferSyntax)) codecOf(file);
  if (element.hadUndefinedLength) return encapsulatedFrames(bytes, layout.frames);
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
