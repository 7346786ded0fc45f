/** NRRD: lines of `field: value`, then a blank line and the voxels, unless `data file` names other files. */
import { range } from '../../core/numbers.js';
import { type ByteSource, FileError } from '../files/bytes.js';
import type { NumberType } from '../arrays/number-types.js';
import type { Picture, PictureOptions } from '../arrays/picture.js';
import { dataFileNames, joinDataFiles, numbersIn, openDataFiles, splitHeader, type Storage } from './data-files.js';
import type { Grid } from './orientation.js';
import { openRawVolume } from './raw-volume.js';

export const isNrrd = (head: Buffer): boolean => /^\ufeff?NRRD000\d/.test(head.toString('utf8', 0, 11));

const types: readonly [RegExp, NumberType][] = [
  [/^(signed char|int8(_t)?)$/, 'i1'],
  [/^(uchar|unsigned char|uint8(_t)?)$/, 'u1'],
  [/^((signed )?short( int)?|int16(_t)?)$/, 'i2'],
  [/^(ushort|unsigned short( int)?|uint16(_t)?)$/, 'u2'],
  [/^((signed )?int|int32(_t)?)$/, 'i4'],
  [/^(uint|unsigned int|uint32(_t)?)$/, 'u4'],
  [/^(longlong|(signed )?long long( int)?|int64(_t)?)$/, 'i8'],
  [/^(ulonglong|unsigned long long( int)?|uint64(_t)?)$/, 'u8'],
  [/^float$/, 'f4'],
  [/^double$/, 'f8'],
];

const encodings = new Map<string, Storage['encoding']>([
  ['raw', 'raw'],
  ['gzip', 'packed'],
  ['gz', 'packed'],
  ['ascii', 'text'],
  ['text', 'text'],
  ['txt', 'text'],
]);

const millimetresPerUnit = new Map([
  ['m', 1000],
  ['cm', 10],
  ['um', 1e-3],
  ['µm', 1e-3],
  ['microns', 1e-3],
  ['nm', 1e-6],
]);

type Field = (name: string) => string | undefined;

/** A space that is not named for the patient is taken to be DICOM's, as ITK takes it. */
function gridOf(field: Field): Grid | undefined {
  const space = field('space') ?? '';
  const scale = millimetresPerUnit.get(/"(.*?)"/.exec(field('spaceunits') ?? field('units') ?? '')?.[1] ?? '') ?? 1;
  const factors = [/^(ras|right-ant)/.test(space), /^([rl]as|\w+-anterior)/.test(space), false].map((flips) =>
    flips ? -scale : scale,
  );
  const inPatient = (vector: readonly number[]): number[] =>
    factors.map((factor, axis) => factor * (vector[axis] ?? 0) + 0);
  const directions = field('spacedirections')
    ?.match(/\(.*?\)/g)
    ?.map((text) => numbersIn(text) ?? []);
  const spacings = numbersIn(field('spacings'))?.map((spacing, axis) =>
    range(3).map((index) => (index === axis ? spacing : 0)),
  );
  const [first, second, third = [0, 0, 1]] = directions ?? spacings ?? [];
  if (!second) return undefined;
  return { origin: inPatient(numbersIn(field('spaceorigin')) ?? []), steps: [first, second, third].map(inPatient) };
}

export async function openNrrd(source: ByteSource, options: PictureOptions): Promise<Picture[]> {
  const { name: path } = source;
  const { lines, rest } = await splitHeader(source, (line) => line === '');
  // Names may be written with or without their spaces. Lines with ":=" hold the writer's own notes.
  const entries = lines.map((line) => /^([a-z ]+):(?!=)\s*(.*)$/i.exec(line));
  const placeOf = (name: string): number =>
    entries.findIndex((entry) => entry?.[1].replaceAll(' ', '').toLowerCase() === name);
  const field: Field = (name) => entries[placeOf(name)]?.[2].toLowerCase();
  const refuse = (name: string, advice: string): never => {
    const value = field(name)?.slice(0, 60);
    throw new FileError(
      path,
      `its NRRD header has ${value === undefined ? `no "${name}"` : `"${name}: ${value}"`}. ${advice}`,
    );
  };

  const type = types.find(([pattern]) => pattern.test(field('type') ?? ''))?.[1] ?? refuse('type', 'Save it as float.');
  const encoding = encodings.get(field('encoding') ?? '') ?? refuse('encoding', 'Save it as raw or gzip.');
  const sizes = numbersIn(field('sizes')) ?? [];
  if (sizes.length < 2 || sizes.length !== Number(field('dimension')))
    refuse('sizes', 'It needs one for each of two or more dimensions.');
  const needsOrder = encoding !== 'text' && !type.endsWith('1');
  if (needsOrder && !['little', 'big'].includes(field('endian') ?? '')) refuse('endian', 'It needs "little" or "big".');
  const hasComponents =
    /^(?!domain|space|time|none|\?\?\?)./.test(field('kinds') ?? '') || field('spacedirections')?.startsWith('none');
  if (hasComponents && sizes[0] !== 1)
    throw new FileError(path, 'its voxels are colours or vectors. Save it with one value for each voxel.');

  const openVoxels = async (size: number) => {
    const place = placeOf('datafile');
    const named = entries[place]?.[2];
    const files =
      named === undefined ? [rest] : await openDataFiles(path, dataFileNames(path, named, lines.slice(place + 1)));
    const skippedLines = Number(field('lineskip') ?? 0);
    for (const [index, file] of skippedLines > 0 ? files.entries() : []) {
      let seen = 0;
      files[index] = (await splitHeader(file, () => ++seen >= skippedLines)).rest;
    }
    return joinDataFiles(path, files, { encoding, skipped: Number(field('byteskip') ?? 0) }, size);
  };
  return openRawVolume(
    {
      path,
      sizes: hasComponents ? sizes.slice(1) : sizes,
      type: encoding === 'text' ? 'f8' : type,
      littleEndian: !needsOrder || field('endian') === 'little',
      grid: gridOf(field),
      openVoxels,
    },
    options,
  );
}
