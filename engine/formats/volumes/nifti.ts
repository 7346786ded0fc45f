/** NIfTI-1 and NIfTI-2, in one file or as a `.hdr` and an `.img`, plain or gzipped. nifti-reader-js parses the header. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { NIFTI1, NIFTI2 } from 'nifti-reader-js';
import { range } from '../../core/numbers.js';
import { type ByteSource, FileError, parsing, readUpTo, subSource, truncated } from '../files/bytes.js';
import { decodeNumbers, type NumberType } from '../arrays/number-types.js';
import type { Picture, PictureOptions } from '../arrays/picture.js';
import { openDataFile } from './data-files.js';
import type { Grid } from './orientation.js';
import { isGzip, unpackedHead, unpackedSource } from './packed-bytes.js';
import { openRawVolume } from './raw-volume.js';

const versions = [
  { number: 1, bytes: 348, magicAt: 344, sform: { at: 280, bytes: 48, type: 'f4' } },
  { number: 2, bytes: 540, magicAt: 4, sform: { at: 400, bytes: 96, type: 'f8' } },
] as const;

const types: Partial<Record<number, NumberType>> = {
  2: 'u1',
  4: 'i2',
  8: 'i4',
  16: 'f4',
  64: 'f8',
  256: 'i1',
  512: 'u2',
  768: 'u4',
  1024: 'i8',
  1280: 'u8',
};

/** By the low three bits of `xyzt_units`. */
const millimetresPerUnit: Partial<Record<number, number>> = { 1: 1000, 3: 0.001 };

const plainHead = (head: Buffer): Buffer => (isGzip(head) ? unpackedHead(head) : head);

const versionOf = (head: Buffer) =>
  versions.find(({ number, magicAt }) =>
    [`n+${number}\0`, `ni${number}\0`].includes(head.toString('latin1', magicAt, magicAt + 4)),
  );

export const isNifti = (head: Buffer): boolean => versionOf(plainHead(head)) !== undefined;

/** The sform, or else the qform. The identity is what scripts write for an array that has no place. */
function gridOf(header: NIFTI1 | NIFTI2, sform: ArrayLike<number>, isOurs: boolean): Grid | undefined {
  if (header.sform_code <= 0 && header.qform_code <= 0) return undefined;
  const affine = header.sform_code > 0 ? Array.from(sform) : header.getQformMat().slice(0, 3).flat();
  if (!isOurs && affine.every((value, index) => value === (index % 5 === 0 ? 1 : 0))) return undefined;
  // We state no unit where we know none.
  if (isOurs && (header.xyzt_units & 7) === 0) return undefined;
  const scale = millimetresPerUnit[header.xyzt_units & 7] ?? 1;
  // NIfTI's x and y run to the patient's right and front. DICOM's run to the left and back.
  const column = (index: number): number[] =>
    [-scale, -scale, scale].map((factor, row) => factor * affine[4 * row + index] + 0);
  return { steps: range(3).map(column), origin: column(3) };
}

function imageBeside(path: string): string {
  const stem = path.replace(/\.hdr(\.gz)?$/i, '');
  return ['.img', '.img.gz', '.IMG'].map((ending) => stem + ending).find(existsSync) ?? `${stem}.img`;
}

export async function openNifti(source: ByteSource, options: PictureOptions): Promise<Picture[]> {
  const { name: path } = source;
  const start = await readUpTo(source, 0, 1024);
  const head = plainHead(start);
  const version = versionOf(head);
  if (!version || head.length < version.bytes) throw truncated(path);
  const library = await import('nifti-reader-js');
  const header = version.number === 1 ? new library.NIFTI1() : new library.NIFTI2();
  await parsing(path, 'NIfTI', () => header.readHeader(new Uint8Array(head.subarray(0, version.bytes)).buffer));

  const { dims, datatypeCode, littleEndian, scl_slope: slope, scl_inter: intercept, vox_offset: offset } = header;
  const type = types[datatypeCode];
  if (!type)
    throw new FileError(
      path,
      `its data type, ${datatypeCode}, is not a real number of up to 64 bits. Save it as float32.`,
    );
  if (!(dims[0] >= 2 && dims[0] <= 7 && Number.isInteger(offset) && offset >= 0)) {
    throw new FileError(path, 'its NIfTI header is damaged, or describes no image. Export it again.');
  }
  const { at, bytes, type: sformType } = version.sform;
  const isOurs = header.description.startsWith('Tomaid');
  const isPair = header.magic.startsWith('ni');
  // A slope of 0 or NaN means that the values are not scaled.
  const scaling = slope && Number.isFinite(slope) ? { slope, intercept: intercept || 0 } : {};
  return openRawVolume(
    {
      path,
      sizes: dims.slice(1, 1 + dims[0]),
      type,
      littleEndian,
      ...scaling,
      grid: gridOf(header, decodeNumbers(head.subarray(at, at + bytes), sformType, littleEndian), isOurs),
      units: (['hu', 'grey', 'arbitrary'] as const).find((units) => isOurs && header.intent_name === units),
      async openVoxels(size) {
        const file = isPair ? await openDataFile(path, imageBeside(resolve(path))) : source;
        const skipped = isPair ? offset : Math.max(offset, version.bytes + 4);
        const isPacked = isPair ? /\.gz$/i.test(file.name) : isGzip(start);
        return isPacked ? unpackedSource(file, skipped, size) : subSource(file, skipped, size);
      },
    },
    // Ours are stored as they were shown, whichever way the patient lay.
    { asStored: isOurs || options.asStored },
  );
}
