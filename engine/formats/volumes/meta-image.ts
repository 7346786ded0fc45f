/** ITK's MetaImage: lines of `Key = value`. The last, `ElementDataFile`, says where the voxels are. */
import { range } from '../../core/numbers.js';
import { type ByteSource, FileError, subSource } from '../files/bytes.js';
import type { NumberType } from '../arrays/number-types.js';
import type { Picture, PictureOptions } from '../arrays/picture.js';
import { dataFileNames, joinDataFiles, numbersIn, openDataFiles, splitHeader } from './data-files.js';
import type { Grid } from './orientation.js';
import { openRawVolume } from './raw-volume.js';

export function isMetaImage(head: Buffer): boolean {
  const text = head.toString('utf8', 0, 4096);
  return /^\s*\w+\s*=/.test(text) && /^\s*NDims\s*=/m.test(text) && /^\s*DimSize\s*=/m.test(text);
}

const types = new Map<string, NumberType>([
  ['MET_CHAR', 'i1'],
  ['MET_UCHAR', 'u1'],
  ['MET_SHORT', 'i2'],
  ['MET_USHORT', 'u2'],
  ['MET_INT', 'i4'],
  ['MET_UINT', 'u4'],
  ['MET_LONG', 'i4'],
  ['MET_ULONG', 'u4'],
  ['MET_LONG_LONG', 'i8'],
  ['MET_ULONG_LONG', 'u8'],
  ['MET_FLOAT', 'f4'],
  ['MET_DOUBLE', 'f8'],
]);

/** The value of the first of some synonyms that the header has. */
type Field = (...names: string[]) => string | undefined;

/** The matrix lists the direction of each axis in turn, in DICOM's coordinates. Like ITK, we ignore `AnatomicalOrientation`. */
function gridOf(field: Field, dimensions: number): Grid | undefined {
  const spacings = numbersIn(field('ElementSpacing', 'ElementSize'));
  const matrix = numbersIn(field('TransformMatrix', 'Rotation', 'Orientation'));
  const origin = numbersIn(field('Offset', 'Origin', 'Position'));
  if (!spacings && !matrix && !origin) return undefined;
  const cosine = (axis: number, index: number): number =>
    matrix && Math.max(axis, index) < dimensions ? matrix[axis * dimensions + index] : Number(axis === index);
  return {
    origin: range(3).map((index) => origin?.[index] ?? 0),
    steps: range(3).map((axis) => range(3).map((index) => cosine(axis, index) * (spacings?.[axis] ?? 1))),
  };
}

export async function openMetaImage(source: ByteSource, options: PictureOptions): Promise<Picture[]> {
  const { name: path } = source;
  const { lines, rest } = await splitHeader(source, (line) => /^ElementDataFile\s*=/.test(line));
  const entries = lines.map((line) => /^(\w+)\s*=\s*(.*)$/.exec(line));
  const field: Field = (...names) =>
    names.map((name) => entries.find((entry) => entry?.[1] === name)?.[2]).find(Boolean);
  const isTrue = (...names: string[]): boolean => /^[t1]/i.test(field(...names) ?? '');
  const refuse = (name: string, advice: string): never => {
    const value = field(name)?.slice(0, 60);
    throw new FileError(
      path,
      `its MetaImage header has ${value === undefined ? `no ${name}` : `${name} = ${value}`}. ${advice}`,
    );
  };

  const type = types.get(field('ElementType') ?? '') ?? refuse('ElementType', 'Save it as MET_FLOAT.');
  const named = field('ElementDataFile') ?? refuse('ElementDataFile', 'Copy or export it again.');
  const sizes = numbersIn(field('DimSize')) ?? [];
  if (sizes.length < 2 || sizes.length !== Number(field('NDims')))
    refuse('DimSize', 'It needs one size for each of two or more dimensions.');
  if (Number(field('ElementNumberOfChannels') ?? 1) !== 1)
    refuse('ElementNumberOfChannels', 'Save it with one value for each voxel.');
  const isText = field('BinaryData') !== undefined && !isTrue('BinaryData');
  const encoding = isText ? 'text' : isTrue('CompressedData') ? 'packed' : 'raw';

  const openVoxels = async (size: number) => {
    const listed = named.startsWith('LIST') ? (await splitHeader(rest, () => false)).lines : [];
    const files = /^local$/i.test(named) ? [rest] : await openDataFiles(path, dataFileNames(path, named, listed));
    const skipped = Number(field('HeaderSize') ?? 0);
    if (encoding !== 'packed') return joinDataFiles(path, files, { encoding, skipped }, size);
    // What comes before a compressed stream is not itself compressed.
    const start = Math.max(skipped, 0);
    const streams = files.map((file) => subSource(file, start, Math.max(file.size - start, 0)));
    return joinDataFiles(path, streams, { encoding, skipped: 0 }, size);
  };
  return openRawVolume(
    {
      path,
      sizes,
      type: isText ? 'f8' : type,
      littleEndian: isText || !isTrue('BinaryDataByteOrderMSB', 'ElementByteOrderMSB'),
      grid: gridOf(field, sizes.length),
      openVoxels,
    },
    options,
  );
}
