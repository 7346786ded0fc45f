import { limits } from '../../core/limits.js';
import { type ByteSource, FileError, parsing, readUpTo, readWhole, truncated } from '../files/bytes.js';
import { type Picture, singlePicture } from '../arrays/picture.js';
import { greyOf } from '../arrays/slices.js';

export const isJpeg = (head: Buffer): boolean => head[0] === 0xff && head[1] === 0xd8 && head[2] === 0xff;

const endOfImage = Buffer.of(0xff, 0xd9);
/** SOF0 to SOF15, which share their range with three other markers, and JPEG-LS's SOF55. */
const startsFrame = (marker: number) =>
  (marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker)) || marker === 0xf7;

export interface FrameHeader {
  readonly rows: number;
  readonly columns: number;
  readonly channels: number;
  readonly bits: number;
}

/** What a JPEG or JPEG-LS stream says of its size, read without decoding it. */
export async function readJpegHeader(source: ByteSource): Promise<FrameHeader> {
  for (let offset = 2; ;) {
    const segment = await source.read(offset, 10);
    if (segment[0] !== 0xff) throw new FileError(source.name, 'its JPEG header is damaged. Copy or export it again.');
    if (startsFrame(segment[1])) {
      return {
        bits: segment[4],
        rows: segment.readUInt16BE(5),
        columns: segment.readUInt16BE(7),
        channels: segment[9],
      };
    }
    offset += segment[1] === 0xff ? 1 : 2 + segment.readUInt16BE(2);
  }
}

export async function openJpeg(source: ByteSource): Promise<Picture> {
  const { rows, columns, bits } = await readJpegHeader(source);
  if (bits !== 8)
    throw new FileError(source.name, `it is a JPEG of ${bits} bits, and we read 8. Save it as PNG or TIFF.`);
  const picture = singlePicture(source.name, rows, columns, async () => {
    const { default: jpeg } = await import('jpeg-js');
    const options = {
      useTArray: true,
      formatAsRGBA: false,
      tolerantDecoding: false,
      maxMemoryUsageInMB: limits.unpackedBytes / 2 ** 20,
    } as const;
    const { data } = await parsing(source.name, 'JPEG', async () => jpeg.decode(await readWhole(source), options));
    return greyOf(data, 3).map((value) => value / 255);
  });
  // Cameras may append data of their own after the end.
  const tail = await readUpTo(source, Math.max(source.size - 64, 0), 64);
  if (!tail.includes(endOfImage) && !(await readWhole(source)).includes(endOfImage)) throw truncated(source.name);
  return picture;
}
