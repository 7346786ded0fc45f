/** The decoder of each transfer syntax whose frames are encapsulated, and the names of those that we refuse. */
import { FileError, inflate } from '../files/bytes.js';
import { sizeOf } from '../arrays/number-types.js';
import { unpackBits } from '../files/unpack.js';
import type { DicomFile } from './file.js';
import { jpeg, jpeg2000, jpeg2000HighThroughput, jpegLs, jpegXl } from './jpeg-family.js';
import { type Codec, frameLength } from './layout.js';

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

/** A frame of odd length may have been padded before it was packed. */
const deflate: Codec = (frame, layout, path) => ({
  bytes: inflate(path, frame, frameLength(layout) + 1, { raw: true }),
});

const root = '1.2.840.10008.1.2.';

/** By the end of the UID. */
const codecs: readonly [RegExp, Codec][] = [
  [/^1\.98$/, (bytes) => ({ bytes })],
  [/^4\.(50|51|57|70)$/, jpeg],
  [/^4\.8[01]$/, jpegLs],
  [/^4\.9[01]$/, jpeg2000],
  [/^4\.11[0-2]$/, jpegXl],
  [/^4\.20[1-3]$/, jpeg2000HighThroughput],
  [/^5$/, rle],
  [/^8\.1$/, deflate],
];

const refused: readonly [RegExp, string][] = [
  [/^4\.53$/, 'the retired JPEG Spectral Selection, Non-Hierarchical (Process 6 & 8)'],
  [/^4\.55$/, 'the retired JPEG Full Progression, Non-Hierarchical (Process 10 & 12)'],
  [/^4\.(5[2468-9]|6[0-6])$/, 'a retired JPEG process'],
  [/^4\.9[23]$/, 'JPEG 2000 Part 2 Multi-component'],
  [/^4\.10[0-8](\.1)?$/, 'MPEG or HEVC video'],
];

export function codecOf({ path, transferSyntax }: DicomFile): Codec {
  const ending = transferSyntax.startsWith(root) ? transferSyntax.slice(root.length) : '';
  const lookUp = <T>(table: readonly [RegExp, T][]) => table.find(([pattern]) => pattern.test(ending))?.[1];
  const codec = lookUp(codecs);
  if (codec) return codec;
  const name = `${lookUp(refused) ?? 'an unknown one'}, ${transferSyntax.replace(/[^\d.]/g, '?').slice(0, 64)}`;
  const advice = "Decompress it first, for example with GDCM's gdcmconv --raw.";
  throw new FileError(path, `its transfer syntax is ${name}, which we do not read. ${advice}`);
}
