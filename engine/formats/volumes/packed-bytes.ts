/** A gzip or zlib stream that is read by range. It can only be unpacked from its start, so a stretch of it is kept. */
import { Readable } from 'node:stream';
import { constants, createUnzip, gunzipSync } from 'node:zlib';
import { codeOf } from '../../core/errors.js';
import { type ByteSource, parsing, readUpTo, truncated } from '../files/bytes.js';

const STRETCH_BYTES = 2 ** 28;
const PIECE_BYTES = 2 ** 18;
const KEPT_MILLISECONDS = 10_000;
/** Deflate cannot pack tighter. */
const BEST_RATIO = 1040;

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

/** What the first kilobyte of a gzip file unpacks to. Nothing if it is damaged. */
export function unpackedHead(head: Buffer): Buffer {
  try {
    return gunzipSync(head.subarray(0, 1024), { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return Buffer.alloc(0);
  }
}

async function* piecesOf(source: ByteSource): AsyncGenerator<Buffer> {
  for (let offset = 0; offset < source.size; offset += PIECE_BYTES) yield await readUpTo(source, offset, PIECE_BYTES);
}

/** Stops soon after the range. One that ends with the stream is thus checked against the stream's checksum. */
function unpackRange(packed: ByteSource, start: number, length: number): Promise<Buffer> {
  return parsing(packed.name, 'compressed', async () => {
    const input = Readable.from(piecesOf(packed), { highWaterMark: 1 });
    const unzip = createUnzip({ chunkSize: PIECE_BYTES });
    const bytes = Buffer.allocUnsafeSlow(length);
    let position = 0;
    try {
      for await (const piece of input
        .on('error', (error) => unzip.destroy(error))
        .pipe(unzip) as AsyncIterable<Buffer>) {
        if (position + piece.length > start)
          piece.copy(bytes, Math.max(position - start, 0), Math.max(start - position, 0));
        position += piece.length;
        if (position > start + length) break;
      }
    } catch (error) {
      throw codeOf(error) === 'Z_BUF_ERROR' ? truncated(packed.name) : error;
    } finally {
      input.destroy();
    }
    if (position < start + length) throw truncated(packed.name);
    return bytes;
  });
}

/** One stretch for all files together, so that training on many volumes takes no more memory than on one. */
let kept: { packed: ByteSource; start: number; bytes: Buffer } | undefined;
let lastRead: ByteSource | undefined;
let release: NodeJS.Timeout | undefined;

export interface VoxelBytes extends ByteSource {
  /** Reads without keeping anything for later reads. */
  peek?: ByteSource['read'];
}

/** The `size` bytes that follow the first `skipped`, once unpacked. */
export function unpackedSource(packed: ByteSource, skipped: number, size: number): VoxelBytes {
  if (!(skipped + size <= BEST_RATIO * packed.size)) throw truncated(packed.name);
  const peek = (offset: number, length: number) => unpackRange(packed, skipped + offset, length);
  const read = async (offset: number, length: number): Promise<Buffer> => {
    // Training draws single slices from many volumes, where unpacking any further would be wasted.
    const goesOn = lastRead === packed;
    lastRead = packed;
    if (!goesOn && kept?.packed !== packed) return peek(offset, length);
    let stretch = kept;
    if (
      stretch?.packed !== packed ||
      offset < stretch.start ||
      offset + length > stretch.start + stretch.bytes.length
    ) {
      const start = offset - (offset % STRETCH_BYTES);
      kept = undefined;
      kept = stretch = { packed, start, bytes: await peek(start, Math.min(STRETCH_BYTES + length, size - start)) };
    }
    clearTimeout(release);
    release = setTimeout(() => (kept = undefined), KEPT_MILLISECONDS).unref();
    return stretch.bytes.subarray(offset - stretch.start, offset - stretch.start + length);
  };
  return { name: packed.name, size, read, peek };
}
