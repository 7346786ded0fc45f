/** Two small lossless codes, each with a bound on its output: the result stops at `size` bytes, or where the input does. */

/** PackBits, of TIFF and of DICOM's RLE: a count n, then n + 1 plain bytes, or one byte to repeat 257 − n times. */
export function unpackBits(packed: Uint8Array, size: number): Uint8Array {
  const out = new Uint8Array(size);
  let length = 0;
  for (let i = 0; i < packed.length && length < size;) {
    const count = packed[i++];
    if (count < 128) {
      const plain = packed.subarray(i, i + Math.min(count + 1, size - length));
      out.set(plain, length);
      length += plain.length;
      i += count + 1;
    } else if (count > 128) {
      out.fill(packed[i++], length, (length += 257 - count));
    }
  }
  return out.subarray(0, length);
}

const [clearCode, endCode, firstEntry] = [256, 257, 258];

/** TIFF's LZW. Entry k is what the k-th code since the last clear gave, and one byte more, so it is copied from the output. */
export function unpackLzw(packed: Uint8Array, size: number): Uint8Array {
  const out = new Uint8Array(size);
  let length = 0;
  let starts: number[] = [];
  for (let bit = 0; length < size;) {
    const width = Math.min(32 - Math.clz32(firstEntry + starts.length), 12);
    if (bit + width > 8 * packed.length) break;
    const byte = Math.floor(bit / 8);
    const window = (packed[byte] << 16) | (packed[byte + 1] << 8) | packed[byte + 2];
    const code = (window >> (24 - width - (bit % 8))) & (2 ** width - 1);
    bit += width;
    if (code === endCode) break;
    if (code === clearCode) {
      starts = [];
      continue;
    }
    starts.push(length);
    const entry = code - firstEntry;
    if (entry < 0) out[length++] = code;
    else if (entry + 1 >= starts.length) throw new Error('an LZW code is out of range');
    else for (let from = starts[entry]; from <= starts[entry + 1];) out[length++] = out[from++];
  }
  return out.subarray(0, length);
}
