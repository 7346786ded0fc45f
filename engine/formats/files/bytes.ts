/** Reading parts of files, and the errors that every parser gives. */
import { open, stat } from 'node:fs/promises';
import { inflateRawSync, inflateSync } from 'node:zlib';
import { codeOf, explainFileError, InputError, messageOf, TomaidError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';

/** A file that cannot be used. `reason` is the message without the name, for lists of files that were set aside. */
export class FileError extends InputError {
  constructor(
    name: string,
    readonly reason: string,
    options?: ErrorOptions,
  ) {
    super(`${name}: ${reason}`, options);
  }
}

export const truncated = (name: string): FileError =>
  new FileError(name, 'the file is truncated. Copy or download it again.');

/** Runs a parser or a codec, and reports whatever it throws as damage to the named file. */
export async function parsing<T>(name: string, format: string, parse: () => T | Promise<T>): Promise<T> {
  try {
    return await parse();
  } catch (thrown) {
    const error = explainFileError(thrown, name);
    if (error instanceof TomaidError) throw error;
    const reason = `this ${format} file is damaged (${messageOf(error)}). Copy or export it again.`;
    throw new FileError(name, reason, { cause: error });
  }
}

/** Bytes that are read by range. No handle stays open between reads, so there is nothing to close. */
export interface ByteSource {
  /** What messages call it. */
  readonly name: string;
  readonly size: number;
  /** Rejects if the range passes the end. */
  read(offset: number, length: number): Promise<Buffer>;
}

function checkedSource(name: string, size: number, read: ByteSource['read']): ByteSource {
  return {
    name,
    size,
    read: (offset, length) =>
      offset >= 0 && length >= 0 && offset + length <= size ? read(offset, length) : Promise.reject(truncated(name)),
  };
}

/** Node reads under 2 GiB in one call. */
const longestRead = 2 ** 30;

async function readRange(path: string, offset: number, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const bytes = Buffer.allocUnsafeSlow(length);
    for (let done = 0; done < length;) {
      const { bytesRead } = await file.read(bytes, done, Math.min(length - done, longestRead), offset + done);
      if (bytesRead === 0) throw truncated(path);
      done += bytesRead;
    }
    return bytes;
  } finally {
    await file.close();
  }
}

export async function fileSource(path: string): Promise<ByteSource> {
  const explain = (error: unknown): never => {
    throw explainFileError(error, path);
  };
  const stats = await stat(path).catch(explain);
  if (!stats.isFile()) throw new FileError(path, 'this is not a file, and a file is needed.');
  return checkedSource(path, stats.size, (offset, length) => readRange(path, offset, length).catch(explain));
}

/** False also where there is nothing, which whoever opens the path will report. */
export const isFolder = (path: string): Promise<boolean> =>
  stat(path).then(
    (stats) => stats.isDirectory(),
    () => false,
  );

export function memorySource(name: string, bytes: Buffer): ByteSource {
  return checkedSource(name, bytes.length, async (offset, length) => bytes.subarray(offset, offset + length));
}

export function subSource(source: ByteSource, start: number, size: number, name = source.name): ByteSource {
  if (!(start + size <= source.size)) throw truncated(source.name);
  return checkedSource(name, size, (offset, length) => source.read(start + offset, length));
}

/** Up to `length` bytes from `offset` on: fewer where the source ends. */
export function readUpTo(source: ByteSource, offset: number, length: number): Promise<Buffer> {
  return source.read(offset, Math.min(length, source.size - offset));
}

/** All of a source, if that is within the limit on what one item may take in memory. */
export async function readWhole(source: ByteSource): Promise<Buffer> {
  assertUnpackedSize(source.name, source.size);
  return source.read(0, source.size);
}

/** UTF-8, or UTF-16 where a byte-order mark says so, as editors on Windows may save it. The mark is dropped. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8').decode(bytes);
}

export function assertUnpackedSize(name: string, bytes: number): void {
  if (bytes <= limits.unpackedBytes) return;
  const limit = `${limits.unpackedBytes / 2 ** 30} GiB`;
  throw new FileError(
    name,
    `it would take more than the limit of ${limit} in memory. Split it, or save it uncompressed.`,
  );
}

/** Inflates a zlib stream, or a `raw` one, and stops as soon as it gives more than `mostBytes`. */
export function inflate(name: string, packed: Uint8Array, mostBytes: number, { raw = false } = {}): Buffer {
  assertUnpackedSize(name, mostBytes);
  try {
    return (raw ? inflateRawSync : inflateSync)(packed, { maxOutputLength: Math.max(mostBytes, 1) });
  } catch (error) {
    if (codeOf(error) === 'Z_BUF_ERROR') throw truncated(name);
    if (codeOf(error) !== 'ERR_BUFFER_TOO_LARGE') throw error;
    throw new FileError(name, `it unpacks to more than the ${mostBytes} bytes allowed for it. Export it again.`);
  }
}
