/** Stored numbers as typed arrays. Every machine that we run on is little-endian. */

type View = (buffer: ArrayBufferLike, offset: number, count: number) => ArrayLike<number>;

/** A sign, 5 bits of exponent with bias 15, and 10 bits of fraction. */
function halfFloat(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  const sign = bits & 0x8000 ? -1 : 1;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

/** By NumPy's codes: the kind (boolean, signed, unsigned, float), then the size in bytes. */
const views = {
  b1: (...place) => new Uint8Array(...place),
  u1: (...place) => new Uint8Array(...place),
  i1: (...place) => new Int8Array(...place),
  u2: (...place) => new Uint16Array(...place),
  i2: (...place) => new Int16Array(...place),
  u4: (...place) => new Uint32Array(...place),
  i4: (...place) => new Int32Array(...place),
  u8: (...place) => Float64Array.from(new BigUint64Array(...place), Number),
  i8: (...place) => Float64Array.from(new BigInt64Array(...place), Number),
  f2: (...place) => Float32Array.from(new Uint16Array(...place), halfFloat),
  f4: (...place) => new Float32Array(...place),
  f8: (...place) => new Float64Array(...place),
} satisfies Record<string, View>;

export type NumberType = keyof typeof views;

export const isNumberType = (code: string): code is NumberType => Object.hasOwn(views, code);

export const sizeOf = (type: NumberType): number => Number(type[1]);

/** Reverses each group of `size` bytes, in place. */
export function swapBytes(bytes: Buffer, size: number): Buffer {
  return size === 2 ? bytes.swap16() : size === 4 ? bytes.swap32() : size === 8 ? bytes.swap64() : bytes;
}

/** The result may share memory with `bytes`, which is left as it is. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType, littleEndian = true): ArrayLike<number> {
  const size = sizeOf(type);
  const usable = littleEndian && bytes.byteOffset % size === 0;
  const own = usable ? bytes : new Uint8Array(bytes);
  if (!littleEndian) swapBytes(Buffer.from(own.buffer), size);
  return views[type](own.buffer, own.byteOffset, Math.floor(own.length / size));
}

export function bytesOf(values: ArrayBufferView): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}
