import { type ByteSource, inflate, parsing, readUpTo, readWhole, truncated } from '../files/bytes.js';
import { type Picture, singlePicture } from '../arrays/picture.js';
import { greyOf } from '../arrays/slices.js';

export const isPng = (head: Buffer): boolean => head.toString('latin1', 0, 8) === '\x89PNG\r\n\x1a\n';

/** The decoder would unpack whatever it is given. This checks the pixels' size first, and drops chunks that we do not use. */
function essentialChunks(name: string, file: Buffer, mostBytes: number): Buffer {
  const kept = [file.subarray(0, 8)];
  const packed: Buffer[] = [];
  for (let offset = 8, type = ''; type !== 'IEND';) {
    const chunk = file.subarray(offset, offset + 12 + file.readUInt32BE(offset));
    type = chunk.toString('latin1', 4, 8);
    if (offset === 8 || ['PLTE', 'IDAT', 'IEND'].includes(type)) kept.push(chunk);
    if (type === 'IDAT') packed.push(chunk.subarray(8, -4));
    offset += chunk.length;
  }
  inflate(name, Buffer.concat(packed), mostBytes);
  return Buffer.concat(kept);
}

export async function openPng(source: ByteSource): Promise<Picture> {
  const header = await source.read(0, 24);
  const [columns, rows] = [header.readUInt32BE(16), header.readUInt32BE(20)];
  const picture = singlePicture(source.name, rows, columns, () =>
    parsing(source.name, 'PNG', async () => {
      const { convertIndexedToRgb, decode } = await import('fast-png');
      // At most 8 bytes a pixel, and a filter byte for each row of each interlacing pass.
      const chunks = essentialChunks(source.name, await readWhole(source), 8 * rows * (columns + 1));
      const png = decode(chunks, { checkCrc: true });
      const white = 2 ** png.depth - 1;
      if (!png.palette && png.depth >= 8) return greyOf(png.data, png.channels).map((value) => value / white);
      // Grey of under 8 bits is packed as palette indices are.
      const palette = png.palette ?? Array.from({ length: white + 1 }, (_, level) => [(255 * level) / white]);
      return greyOf(convertIndexedToRgb({ ...png, palette }), palette[0].length).map((value) => value / 255);
    }),
  );
  if (!(await readUpTo(source, Math.max(source.size - 4096, 0), 4096)).includes('IEND')) throw truncated(source.name);
  return picture;
}
