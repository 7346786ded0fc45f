/** Float32 TIFF, a page for each slice: the page's directory, then its pixels as one strip. A label comes first. */
import { bytesOf } from '../../formats/arrays/number-types.js';
import type { VolumeDescription, VolumeWriter } from '../../formats/arrays/sources.js';
import { createFileWriter } from '../../formats/arrays/volume-writer.js';
import { tiffLabel } from '../../formats/tiff/tiff-label.js';

/** Classic TIFF has offsets of 4 bytes, and so ends at 4 GiB. BigTIFF has 8. */
const classic = { signature: Buffer.from('49492a00', 'hex'), countBytes: 2, offsetBytes: 4, offsetType: 4 };
const big = {
  signature: Buffer.from('49492b0008000000', 'hex'),
  countBytes: 8,
  offsetBytes: 8,
  offsetType: 16,
};

const types = { text: 2, short: 3, long: 4, rational: 5 };
type Entry = [tag: number, type: number, value: number | bigint, count?: number];
/** Room for a directory of either kind. Its last 16 bytes hold the two resolutions, which fit no classic entry. */
const directoryBytes = 336;

/** Pixels a centimetre as a numerator and a denominator of 4 bytes each; one pixel a unit where the size is unknown. */
function resolution(millimetres?: number): bigint {
  const denominator = Math.round(Math.min(Math.max((millimetres ?? 10) * 1e6, 1), 2 ** 32 - 1));
  return 10_000_000n | (BigInt(denominator) << 32n);
}

const field = (value: number | bigint, bytes: number) => bytesOf(BigUint64Array.of(BigInt(value))).subarray(0, bytes);

/** The signature, the offset of the first directory, and the label, which is padded to keep the pixels aligned. */
function encodeHeader({ signature, offsetBytes }: typeof classic, label: string): Buffer {
  const length = 16 * Math.ceil((signature.length + offsetBytes + label.length + 1) / 16);
  return Buffer.concat([signature, field(length, offsetBytes), Buffer.from(label)], length);
}

function encodeDirectory(kind: typeof classic, header: Buffer, volume: VolumeDescription, index: number): Buffer {
  const { rows, columns, slices, placement } = volume;
  const pixelBytes = 4 * rows * columns;
  const start = header.length + index * (directoryBytes + pixelBytes);
  const resolutions = [resolution(placement?.pixelSpacing[1]), resolution(placement?.pixelSpacing[0])];
  const [across, down] = kind === big ? resolutions : [16, 8].map((back) => start + directoryBytes - back);
  const labelStart = kind.signature.length + kind.offsetBytes;
  const label: Entry = [270, types.text, labelStart, header.indexOf(0, labelStart) + 1 - labelStart];
  const entries: Entry[] = [
    [256, types.long, columns],
    [257, types.long, rows],
    [258, types.short, 32], // BitsPerSample
    [259, types.short, 1], // Compression: none
    [262, types.short, 1], // PhotometricInterpretation: black is zero
    ...(index === 0 ? [label] : []), // ImageDescription
    [273, kind.offsetType, start + directoryBytes], // StripOffsets
    [277, types.short, 1], // SamplesPerPixel
    [278, types.long, rows], // RowsPerStrip
    [279, types.long, pixelBytes], // StripByteCounts
    [282, types.rational, across], // XResolution
    [283, types.rational, down], // YResolution
    [296, types.short, placement ? 3 : 1], // ResolutionUnit: centimetres, or none
    [339, types.short, 3], // SampleFormat: float
  ];
  const table = [
    field(entries.length, kind.countBytes),
    ...entries.flatMap(([tag, type, value, count = 1]) => [
      field(tag, 2),
      field(type, 2),
      field(count, kind.offsetBytes),
      field(value, kind.offsetBytes),
    ]),
    field(index + 1 < slices ? start + directoryBytes + pixelBytes : 0, kind.offsetBytes),
  ];
  return Buffer.concat([Buffer.concat(table, directoryBytes - 16), ...resolutions.map((value) => field(value, 8))]);
}

/** `classicBytes` is the size from which the file is a BigTIFF. */
export function createTiffWriter(
  path: string,
  volume: VolumeDescription,
  classicBytes = 2 ** 32,
): Promise<VolumeWriter> {
  const label = tiffLabel(volume);
  const size =
    encodeHeader(classic, label).length + volume.slices * (directoryBytes + 4 * volume.rows * volume.columns);
  const kind = size < classicBytes ? classic : big;
  const header = encodeHeader(kind, label);
  return createFileWriter(path, volume, header, (slice, index) =>
    Buffer.concat([encodeDirectory(kind, header, volume, index), bytesOf(slice)]),
  );
}
