/** The size that a compressed frame claims for itself. A codec allocates by this, so it is checked first. */

export interface StreamSize {
  readonly rows: number;
  readonly columns: number;
  readonly channels?: number;
  /** Of a sample. */
  readonly bits: number;
}

/** From the SIZ segment, which starts a codestream. Some files wrap that in a JP2 container. */
export function jpeg2000Size(frame: Buffer): StreamSize {
  const start = frame.indexOf('ff4fff51', 0, 'hex');
  if (start < 0) throw new Error('a frame is not JPEG 2000');
  const [right, bottom, left, top] = [8, 12, 16, 20].map((offset) => frame.readUInt32BE(start + offset));
  const [channels, bits] = [frame.readUInt16BE(start + 40), (frame.readUInt8(start + 42) & 127) + 1];
  return { rows: bottom - top, columns: right - left, channels, bits };
}

/** The codestream, which is either bare or starts in a container's first `jxlc` or `jxlp` box. */
function jpegXlCodestream(frame: Buffer): Buffer {
  if (frame.readUInt16BE(0) === 0xff0a) return frame;
  for (let offset = 0; ; offset += Math.max(frame.readUInt32BE(offset), 8)) {
    const type = frame.toString('latin1', offset + 4, offset + 8);
    if (type === 'jxlc' || type === 'jxlp') return frame.subarray(offset + (type === 'jxlc' ? 8 : 12));
  }
}

/** Width over height, for the shapes that JPEG XL can name in three bits. */
const aspectRatios = [
  [1, 1],
  [12, 10],
  [4, 3],
  [3, 2],
  [16, 9],
  [5, 4],
  [2, 1],
];

/** From the SizeHeader and ImageMetadata, fields of bits that follow the signature, the least significant bit first. */
export function jpegXlSize(frame: Buffer): StreamSize {
  const stream = jpegXlCodestream(frame);
  let position = 16;
  const bits = (count: number) => {
    let value = 0;
    for (let bit = 0; bit < count; bit++, position++) value |= ((stream[position >> 3] >> (position & 7)) & 1) << bit;
    return value;
  };
  const readSize = () => {
    const inEights = bits(1);
    const length = () => (inEights ? 8 * (bits(5) + 1) : bits([9, 13, 18, 30][bits(2)]) + 1);
    const rows = length();
    const ratio = aspectRatios[bits(3) - 1];
    return { rows, columns: ratio ? Math.floor((rows * ratio[0]) / ratio[1]) : length() };
  };
  const size = readSize();
  const allDefault = bits(1);
  if (allDefault) return { ...size, bits: 8 };
  const hasExtraFields = bits(1);
  if (hasExtraFields) {
    bits(3); // orientation
    if (bits(1)) readSize(); // the size to show it at
    if (bits(2)) throw new Error('a JPEG XL frame has a preview or is animated');
  }
  if (bits(1)) throw new Error('a JPEG XL frame holds floats');
  return { ...size, bits: [8, 10, 12][bits(2)] ?? bits(6) + 1 };
}
