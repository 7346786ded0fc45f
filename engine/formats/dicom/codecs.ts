/** The decoder of each transfer syntax whose frames are encapsulated. */
import { FileError } from '../bytes.js';
import { sizeOf } from '../number-types.js';
import { unpackBits } from '../unpack.js';
import type { DicomFile } from './file.js';
import type { DecodedFrame, PixelLayout } from './pixels.js';

export type Codec = (frame: Buffer, layout: PixelLayout, path: string) => DecodedFrame | Promise<DecodedFrame>;

/** A table of offsets, then a PackBits segment for each byte of each channel, the most significant first. */
const rle: Codec = (frame, { rows, columns, channels, type }) => {
  const [area, size] = [rows * columns, sizeOf(type)];
  const segments = channels * size;
  if (frame.readUInt32LE(0) !== segments) throw new Error('it has the wrong number of RLE segments');
  const startOf = (segment: number) => (segment < segments ? frame.readUInt32LE(4 + 4 * segment) : frame.length);
  const bytes = new Uint8Array(area * segments);
  for (let segment = 0; segment < segments; segment++) {
    const plane = unpackBits(frame.subarray(startOf(segment), startOf(segment + 1)), area);
    if (plane.length < area) throw new Error('an RLE segment is too short');
    const first = segment - (segment % size) + (size - 1 - (segment % size));
    for (let i = 0; i < area; i++) bytes[first + i * segments] = plane[i];
  }
  return { bytes, planar: false };
};

const codecs = new Map<string, Codec>([['1.2.840.10008.1.2.5', rle]]);

export function codecOf({ path, transferSyntax }: DicomFile): Codec {
  const codec = codecs.get(transferSyntax);
  if (codec) return codec;
  throw new FileError(path, `its transfer syntax, ${transferSyntax}, is not one that we read.`);
}
