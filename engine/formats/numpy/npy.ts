/** NumPy's `.npy`: a magic string, a Python dictionary as text, then the values. */
import {
  assertUnpackedSize,
  type ByteSource,
  decodeText,
  FileError,
  fileSource,
  readUpTo,
  readWhole,
  subSource,
} from '../files/bytes.js';
import { bytesOf, decodeNumbers, isNumberType, type NumberType, sizeOf } from '../arrays/number-types.js';
import { assertArrayShape, type Shape, sliceSource } from '../arrays/slices.js';
import type { SliceSource, VolumeWriter } from '../arrays/sources.js';
import { createFileWriter } from '../arrays/volume-writer.js';

const magic = '\x93NUMPY';
const longestHeader = 2 ** 20;
/** How much of a Fortran-order array is in memory at once. */
const chunkBytes = 2 ** 24;

export const isNpy = (head: Buffer): boolean => head.toString('latin1', 0, magic.length) === magic;

const product = (lengths: readonly number[]): number => lengths.reduce((total, length) => total * length, 1);

/** An array whose header has been read. Its values are read on demand, always in C order. */
export class NpyArray {
  constructor(
    readonly name: string,
    readonly shape: readonly number[],
    /** NumPy's code without the byte order: `f4`, `u2`, or `S9` and `U9` for text. */
    readonly dtype: string,
    private readonly littleEndian: boolean,
    private readonly fortranOrder: boolean,
    private readonly body: ByteSource,
  ) {}

  /** All values in double precision, NaN included. For small arrays, such as angles. */
  async values(): Promise<Float64Array> {
    const type = this.numberType();
    assertUnpackedSize(this.name, 8 * product(this.shape));
    const values = new Float64Array(product(this.shape));
    await this.fill(type, this.shape, 0, values);
    return values;
  }

  /** A string, or an array of bytes taken as text. */
  async text(): Promise<string> {
    const bytes = await readWhole(this.body);
    if (!this.dtype.startsWith('U')) return decodeText(bytes).replaceAll('\0', '');
    const codes = Array.from(decodeNumbers(bytes, 'u4', this.littleEndian));
    return codes.map((code) => (code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : '')).join('');
  }

  /** The array as `[slices, rows, columns]`. A 2D array is one slice. */
  slices(): SliceSource {
    const type = this.numberType();
    if (this.shape.length !== 2 && this.shape.length !== 3) {
      const advice = 'Save it as [rows, columns] or [slices, rows, columns].';
      throw new FileError(this.name, `its shape is (${this.shape.join(', ')}). ${advice}`);
    }
    const lengths = [1, ...this.shape].slice(-3);
    const [slices, rows, columns] = lengths;
    assertArrayShape(this.name, { slices, rows, columns });
    return sliceSource(
      { slices, rows, columns },
      () => this.name,
      (start, stack) => this.fill(type, lengths, start, stack.data),
    );
  }

  private numberType(): NumberType {
    if (isNumberType(this.dtype)) return this.dtype;
    throw new FileError(this.name, 'it holds text, and numbers are needed.');
  }

  /** Fills `out` with the sub-arrays from `start` on along the first axis of `shape`. */
  private async fill(type: NumberType, shape: readonly number[], start: number, out: Float32Array | Float64Array) {
    if (out.length === 0) return;
    const read = async (first: number, count: number) =>
      decodeNumbers(await this.body.read(first * sizeOf(type), count * sizeOf(type)), type, this.littleEndian);
    const [depth = 1, ...inner] = shape;
    const area = product(inner);
    if (!this.fortranOrder) return out.set(await read(start * area, out.length));

    // The first axis runs fastest: the file is `area` runs of `depth` values, and each run has a value of each sub-array.
    const runsAtOnce = Math.ceil(chunkBytes / (depth * sizeOf(type)));
    for (let first = 0; first < area; first += runsAtOnce) {
      const runs = Math.min(runsAtOnce, area - first);
      const chunk = await read(first * depth, runs * depth);
      for (let run = 0; run < runs; run++) {
        let from = run * depth + start;
        for (let to = indexInCOrder(first + run, inner); to < out.length; to += area) out[to] = chunk[from++];
      }
    }
  }
}

function indexInCOrder(fortranIndex: number, shape: readonly number[]): number {
  let index = 0;
  let rest = fortranIndex;
  for (const length of shape) {
    index = index * length + (rest % length);
    rest = Math.floor(rest / length);
  }
  return index;
}

export async function openNpy(file: string | ByteSource): Promise<NpyArray> {
  const source = typeof file === 'string' ? await fileSource(file) : file;
  const refusal = (reason: string) => new FileError(source.name, reason);
  if (!isNpy(await readUpTo(source, 0, magic.length)))
    throw refusal('this is not a NumPy array. Save it with numpy.save.');
  const lead = await source.read(0, 12);
  const version = lead[6];
  if (version < 1 || version > 3)
    throw refusal(`version ${version} of the .npy format is not one that we read (1 to 3).`);
  const [start, length] = version === 1 ? [10, lead.readUInt16LE(8)] : [12, lead.readUInt32LE(8)];
  const header = length <= longestHeader ? (await source.read(start, length)).toString('utf8') : '';

  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(header);
  const lengths = /['"]shape['"]\s*:\s*\(([\d,L ]*)\)/.exec(header);
  if (!order || !lengths) throw refusal('its NumPy header is damaged. Save it again.');
  const shape = (lengths[1].match(/\d+/g) ?? []).map(Number);

  const [, byteOrder, dtype = 'a structure'] = /['"]descr['"]\s*:\s*['"]([<>|=]?)([^'"]{1,16})['"]/.exec(header) ?? [];
  if (!isNumberType(dtype) && !/^[SU]\d+$/.test(dtype)) {
    throw refusal(`its data type is ${dtype}, not a real number of up to 64 bits. Save it as float32.`);
  }
  const itemBytes = Number(dtype.slice(1)) * (dtype.startsWith('U') ? 4 : 1);
  const body = subSource(source, start + length, product(shape) * itemBytes);
  return new NpyArray(source.name, shape, dtype, byteOrder !== '>', order[1] === 'True', body);
}

/** Version 1, padded so that the values start at a multiple of 64 bytes. */
function encodeHeader(type: NumberType, shape: readonly number[]): Buffer {
  const lengths = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const start = `${magic}\x01\x00??{'descr': '<${type}', 'fortran_order': False, 'shape': (${lengths}), }`;
  const header = Buffer.from(`${start.padEnd(Math.ceil((start.length + 1) / 64) * 64 - 1)}\n`, 'latin1');
  header.writeUInt16LE(header.length - 10, 8);
  return header;
}

export function encodeNpy(values: Float32Array | Float64Array, shape: readonly number[] = [values.length]): Buffer {
  return Buffer.concat([encodeHeader(values instanceof Float32Array ? 'f4' : 'f8', shape), bytesOf(values)]);
}

/** Streams float32 `[slices, rows, columns]`. */
export function createNpyWriter(path: string, shape: Shape): Promise<VolumeWriter> {
  return createFileWriter(path, shape, encodeHeader('f4', [shape.slices, shape.rows, shape.columns]), bytesOf);
}
