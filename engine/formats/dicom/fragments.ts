/** Encapsulated pixel data is a list of items: a table of frame offsets, which may be empty, then fragments of frames. */
import { type ByteSource, FileError, readUpTo, subSource, truncated } from '../files/bytes.js';
import { decodeNumbers } from '../arrays/number-types.js';

/** The pieces of one frame. */
export type FrameBytes = readonly ByteSource[];

const [itemTag, endTag] = [0xe000fffe, 0xe0ddfffe];
const itemHeaderLength = 8;
/** The first bytes of JPEG and JPEG-LS, of JPEG 2000 and of JPEG XL. None can occur inside a JPEG's coded data. */
const streamStarts = /^(ffd8ff|ff4fff51|ff0a|0000000c(6a50|4a58))/;

interface Item {
  readonly offset: number;
  readonly bytes: ByteSource;
  readonly startsStream: boolean;
}

async function readItems(source: ByteSource): Promise<Item[]> {
  const items: Item[] = [];
  for (let offset = 0; ;) {
    const head = await readUpTo(source, offset, itemHeaderLength + 6);
    if (head.length < itemHeaderLength) throw truncated(source.name);
    if (head.readUInt32LE(0) === endTag) return items;
    if (head.readUInt32LE(0) !== itemTag) {
      throw new FileError(source.name, 'its compressed pixel data is damaged. Copy or export it again.');
    }
    const bytes = subSource(source, offset + itemHeaderLength, head.readUInt32LE(4));
    items.push({ offset, bytes, startsStream: streamStarts.test(head.toString('hex', itemHeaderLength)) });
    offset += itemHeaderLength + bytes.size;
  }
}

export async function encapsulatedFrames(source: ByteSource, count: number): Promise<FrameBytes[]> {
  const [table, ...fragments] = await readItems(source);
  const mismatch = () =>
    new FileError(source.name, 'its pixel data does not hold the frames that its header counts. Export it again.');
  if (fragments.length < count) throw mismatch();
  if (count === 1) return [fragments.map(({ bytes }) => bytes)];
  if (fragments.length === count) return fragments.map(({ bytes }) => [bytes]);

  const offsets = new Set(Array.from(decodeNumbers(await table.bytes.read(0, table.bytes.size), 'u4')));
  const frames: ByteSource[][] = [];
  for (const { offset, bytes, startsStream } of fragments) {
    if (offsets.size > 0 ? offsets.has(offset - fragments[0].offset) : startsStream) frames.push([]);
    frames.at(-1)?.push(bytes);
  }
  if (frames.length !== count) throw mismatch();
  return frames;
}
