/** MAT files of level 5 (MATLAB's -v6 and -v7): real arrays, text, and structs of them. Other classes are passed over. */
import { constants, inflateSync } from 'node:zlib';
import { assertUnpackedSize, type ByteSource, inflate, parsing, readWhole, truncated } from '../files/bytes.js';
import { decodeNumbers, type NumberType, sizeOf } from '../arrays/number-types.js';
import { type ArrayFile, columnMajor, partOf, countOf, type StoredArray } from '../arrays/stored-array.js';

const HEADER_BYTES = 128;
const DEEPEST = 12;
const elementType = { matrix: 14, compressed: 15, utf8: 16 };
const arrayClass = { struct: 2, char: 4, firstNumeric: 6, lastNumeric: 15 };
const COMPLEX = 0x800;

/** By element type; the last two are UTF-16 and UTF-32. */
const numberTypes: Partial<Record<number, NumberType>> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
  17: 'u2',
  18: 'u4',
};

interface Element {
  readonly type: number;
  readonly bytes: Buffer;
}

class Mat5Reader {
  readonly arrays: StoredArray[] = [];
  readonly texts = new Map<string, string>();
  private unpacked = 0;

  constructor(
    private readonly path: string,
    private readonly littleEndian: boolean,
  ) {}

  readVariables(bytes: Buffer): void {
    for (const element of this.elements(bytes)) {
      const [variable] =
        element.type === elementType.compressed ? this.elements(this.unpack(element.bytes)) : [element];
      if (variable?.type === elementType.matrix) this.readMatrix(variable.bytes, []);
    }
  }

  private word(bytes: Buffer, offset: number): number {
    if (offset + 4 > bytes.length) throw truncated(this.path);
    return this.littleEndian ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
  }

  /** An element is a type, a length and data padded to 8 bytes. Up to 4 bytes of data may share 8 with both. */
  private *elements(bytes: Buffer): Generator<Element, undefined> {
    for (let offset = 0; offset < bytes.length;) {
      const first = this.word(bytes, offset);
      const small = first > 0xffff;
      const [type, length] = [first & 0xffff, small ? first >>> 16 : this.word(bytes, offset + 4)];
      const start = offset + (small ? 4 : 8);
      if (start + length > bytes.length) throw truncated(this.path);
      yield { type, bytes: bytes.subarray(start, start + length) };
      offset = small ? offset + 8 : start + (type === elementType.compressed ? length : 8 * Math.ceil(length / 8));
    }
  }

  /** The first bytes tell the unpacked size, which is checked before the rest is unpacked. */
  private unpack(packed: Buffer): Buffer {
    const length = 16 + this.word(inflateSync(packed.subarray(0, 1024), { finishFlush: constants.Z_SYNC_FLUSH }), 4);
    assertUnpackedSize(this.path, (this.unpacked += length));
    return inflate(this.path, packed, length);
  }

  private numberType({ type, bytes }: Element): NumberType {
    const known = numberTypes[type];
    if (!known || bytes.length % sizeOf(known)) throw new Error('an array has an unknown type');
    return known;
  }

  private numbers(element: Element): ArrayLike<number> {
    return decodeNumbers(element.bytes, this.numberType(element), this.littleEndian);
  }

  /** A variable carries its own name; a field is named by the `parents` that lead to it. */
  private readMatrix(bytes: Buffer, parents: readonly string[]): void {
    if (bytes.length === 0 || parents.length > DEEPEST) return;
    const elements = this.elements(bytes);
    const next = (): Element => {
      const { value } = elements.next();
      if (!value) throw new Error('a variable is incomplete');
      return value;
    };
    const flags = this.word(next().bytes, 0);
    const kind = flags & 0xff;
    const numeric = kind >= arrayClass.firstNumeric && kind <= arrayClass.lastNumeric && !(flags & COMPLEX);
    if (!numeric && kind !== arrayClass.struct && kind !== arrayClass.char) return;
    const dimensions = this.numbers(next());
    if (dimensions.length > 32) throw new Error('an array has too many axes');
    const shape = Array.from(dimensions);
    const ownName = next().bytes.toString('latin1', 0, 256);
    const names = parents.length > 0 ? parents : [ownName];
    const name = names.join('/');
    if (name === '' || !shape.every((length) => Number.isInteger(length) && length > 0)) return;

    if (numeric) this.addArray(name, shape, next());
    else if (kind === arrayClass.char) this.addText(name, next());
    else if (countOf(shape) === 1) {
      const width = this.word(next().bytes, 0);
      const fields = next().bytes;
      for (let start = 0; width > 0 && start < fields.length; start += width) {
        const [field] = fields.toString('latin1', start, start + Math.min(width, 256)).split('\0');
        this.readMatrix(next().bytes, [...names, field]);
      }
    }
  }

  private addArray(name: string, shape: number[], data: Element): void {
    if (data.bytes.length !== countOf(shape) * sizeOf(this.numberType(data))) {
      throw new Error(`${name} does not hold as many values as its size says`);
    }
    let values: ArrayLike<number> | undefined;
    const read: StoredArray['read'] = async (part) =>
      partOf({ values: (values ??= this.numbers(data)), offset: 0, strides: columnMajor(shape) }, part);
    this.arrays.push({ name, shape, read });
  }

  private addText(name: string, data: Element): void {
    if (data.bytes.length > 4096) return;
    const utf8 = data.type === elementType.utf8;
    this.texts.set(name, utf8 ? data.bytes.toString() : String.fromCharCode(...Array.from(this.numbers(data))));
  }
}

/** Which kind of MAT file begins so, by the version and byte order that end its header. */
export function matVersionOf(head: Buffer): '5' | '7.3' | undefined {
  const mark = head.toString('latin1', HEADER_BYTES - 4, HEADER_BYTES);
  if (mark === '\0\x01IM' || mark === '\x01\0MI') return '5';
  return mark === '\0\x02IM' || mark === '\x02\0MI' ? '7.3' : undefined;
}

export async function openMat5(source: ByteSource): Promise<ArrayFile> {
  const path = source.name;
  const bytes = await readWhole(source);
  const reader = new Mat5Reader(path, bytes.toString('latin1', HEADER_BYTES - 2, HEADER_BYTES) === 'IM');
  await parsing(path, 'MAT', () => reader.readVariables(bytes.subarray(HEADER_BYTES)));
  return { path, format: 'MAT 5', arrays: reader.arrays, texts: reader.texts };
}
