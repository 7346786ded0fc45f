/** The text headers of NRRD and MetaImage, and the voxels that follow them or lie in other files. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';
import {
  type ByteSource,
  FileError,
  fileSource,
  memorySource,
  readUpTo,
  readWhole,
  subSource,
  truncated,
} from '../files/bytes.js';
import { bytesOf } from '../arrays/number-types.js';
import { unpackedSource, type VoxelBytes } from './packed-bytes.js';

const LONGEST_HEADER = 2 ** 22;
const LONGEST_TEXT = 2 ** 26;

/** The lines up to and with the first that `isLast` accepts, and what follows them. */
export async function splitHeader(
  source: ByteSource,
  isLast: (line: string) => boolean,
): Promise<{ lines: string[]; rest: ByteSource }> {
  const head = await readUpTo(source, 0, LONGEST_HEADER);
  const lines: string[] = [];
  let end = 0;
  while (end < head.length && (lines.length === 0 || !isLast(lines[lines.length - 1]))) {
    const next = head.indexOf('\n', end) + 1 || head.length;
    lines.push(head.toString('utf8', end, next).trim());
    end = next;
  }
  return { lines, rest: subSource(source, end, source.size - end) };
}

export const numbersIn = (text?: string): number[] | undefined =>
  text
    ?.split(/[\s,()]+/)
    .filter(Boolean)
    .map(Number);

/** `name` is relative to the header. */
export async function openDataFile(header: string, name: string): Promise<ByteSource> {
  const path = resolve(dirname(header), name.replaceAll('\\', '/'));
  if (existsSync(path)) return fileSource(path);
  throw new FileError(header, `its voxels are in the file ${name}, which is absent. Put it at ${path}.`);
}

/** The files that a field names: one, those that follow `LIST`, or a numbered series such as `slice%03d.raw 1 40 1`. */
export function dataFileNames(header: string, field: string, following: readonly string[]): string[] {
  if (/^LIST(\s+\d\w?)?$/.test(field)) return following.filter(Boolean);
  const series = /^(.*)%(0?\d?)d(.*?)\s+(-?\d+)\s+(-?\d+)(?:\s+(-?\d+))?(?:\s+\d)?$/.exec(field);
  if (!series) return [field];
  const [, before, width, after] = series;
  const [first, last, step] = [series[4], series[5], series.at(6) ?? '1'].map(Number);
  const count = Math.floor((last - first) / step) + 1;
  if (!(count >= 1 && count <= limits.slices)) {
    throw new FileError(
      header,
      `it names ${count} data files; from 1 to ${limits.slices} can be read. Export it again.`,
    );
  }
  const padded = (number: number): string => String(number).padStart(Number(width), width.startsWith('0') ? '0' : ' ');
  return range(count).map((index) => `${before}${padded(first + index * step)}${after}`);
}

export interface Storage {
  /** Text is read as float64, so the volume must have that type. */
  readonly encoding: 'raw' | 'packed' | 'text';
  /** Bytes before the voxels, once unpacked. −1 means that the voxels end the file. */
  readonly skipped: number;
}

async function decoded(file: ByteSource, { encoding, skipped }: Storage, size: number): Promise<VoxelBytes> {
  if (!Number.isInteger(skipped) || skipped < (encoding === 'raw' ? -1 : 0)) {
    throw new FileError(file.name, `its voxels cannot start after ${skipped} bytes. Export it again.`);
  }
  if (encoding === 'packed') return unpackedSource(file, skipped, size);
  if (size > file.size * (encoding === 'text' ? 8 : 1)) throw truncated(file.name);
  if (encoding === 'raw') return subSource(file, skipped < 0 ? file.size - size : skipped, size);
  if (file.size > LONGEST_TEXT)
    throw new FileError(file.name, 'it is too large to be read as text. Save it as raw or gzip.');
  const values = numbersIn((await readWhole(file)).toString('latin1', skipped)) ?? [];
  return subSource(memorySource(file.name, bytesOf(Float64Array.from(values))), 0, size);
}

/** Each file holds an equal share of the `size` bytes. */
export async function joinDataFiles(
  header: string,
  files: readonly ByteSource[],
  storage: Storage,
  size: number,
): Promise<VoxelBytes> {
  const share = size / files.length;
  if (!Number.isInteger(share))
    throw new FileError(header, `its ${files.length} data files do not fit its size. Export it again.`);
  const parts: VoxelBytes[] = [];
  for (const file of files) parts.push(await decoded(file, storage, share));
  if (parts.length === 1) return parts[0];
  const read = async (offset: number, length: number): Promise<Buffer> => {
    const pieces: Buffer[] = [];
    for (let at = offset; at < offset + length; at += pieces[pieces.length - 1].length) {
      pieces.push(await readUpTo(parts[Math.floor(at / share)], at % share, offset + length - at));
    }
    return Buffer.concat(pieces);
  };
  return { name: header, size, read };
}

export async function openDataFiles(header: string, names: readonly string[]): Promise<ByteSource[]> {
  const files: ByteSource[] = [];
  for (const name of names) files.push(await openDataFile(header, name));
  return files;
}
