/** NumPy's `.npz`: a zip archive of `.npy` files. The zip libraries load at first use, to keep start-up short. */
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { constants, inflateRawSync } from 'node:zlib';
import type { Entry, Options, ZipFile } from 'yauzl';
import { explainFileError } from '../../core/errors.js';
import { StagedOutput } from '../files/atomic-file.js';
import {
  assertUnpackedSize,
  type ByteSource,
  decodeText,
  FileError,
  fileSource,
  inflate,
  memorySource,
  parsing,
  readUpTo,
  readWhole,
  subSource,
} from '../files/bytes.js';
import { isNpy, type NpyArray, openNpy } from './npy.js';
import { flushFile } from '../arrays/volume-writer.js';

const [stored, deflated] = [0, 8];

export const isZip = (head: Buffer): boolean => ['PK\x03\x04', 'PK\x05\x06'].includes(head.toString('latin1', 0, 4));

/** An archive whose directory has been read. Members are named as `numpy.load` names them, without `.npy`. */
export class NpzArchive {
  constructor(
    private readonly file: ByteSource,
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  get names(): string[] {
    return [...this.entries.keys()];
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  async array(name: string): Promise<NpyArray> {
    return openNpy(await this.member(name));
  }

  /** A member that is plain text, or a string that NumPy has wrapped in an array. */
  async text(name: string): Promise<string> {
    const member = await this.member(name);
    const bytes = await readWhole(member);
    if (isNpy(bytes)) return (await openNpy(memorySource(member.name, bytes))).text();
    return decodeText(bytes);
  }

  private async member(name: string): Promise<ByteSource> {
    const entry = this.entries.get(name);
    if (!entry) throw new FileError(this.file.name, `it has no member "${name}", only: ${this.names.join(', ')}.`);
    const title = `${this.file.name} (${name})`;
    if (entry.isEncrypted() || ![stored, deflated].includes(entry.compressionMethod)) {
      throw new FileError(
        title,
        'it is encrypted, or packed by a method other than deflate. Save it with numpy.savez.',
      );
    }
    // The data follows a local header of 30 bytes, a name and an extra field.
    const offset = entry.relativeOffsetOfLocalHeader;
    const header = await this.file.read(offset, 30);
    const start = offset + header.length + header.readUInt16LE(26) + header.readUInt16LE(28);
    const packed = subSource(this.file, start, entry.compressedSize, title);
    return entry.compressionMethod === stored ? packed : inflatedSource(packed, entry.uncompressedSize);
  }
}

/** Deflate cannot be entered in the middle: a header is unpacked alone, and anything past it unpacks all, once. */
function inflatedSource(packed: ByteSource, size: number): Promise<ByteSource> {
  const { name } = packed;
  assertUnpackedSize(name, size);
  const unpack = async () => memorySource(name, inflate(name, await readWhole(packed), size, { raw: true }));
  return parsing(name, 'zip', async () => {
    const head = inflateRawSync(await readUpTo(packed, 0, 1024), { finishFlush: constants.Z_SYNC_FLUSH });
    let whole: Promise<ByteSource> | undefined;
    const read = async (offset: number, length: number) =>
      offset + length <= head.length
        ? head.subarray(offset, offset + length)
        : (await (whole ??= parsing(name, 'zip', unpack))).read(offset, length);
    return { name, size, read };
  });
}

export async function openNpz(path: string): Promise<NpzArchive> {
  const file = await fileSource(path);
  const { default: yauzl } = await import('yauzl');
  return parsing(path, 'zip', async () => {
    const zip = await promisify<string, Options, ZipFile>(yauzl.open)(path, { autoClose: true });
    const entries = new Map<string, Entry>();
    zip.on('entry', (entry: Entry) => entries.set(entry.fileName.replace(/\.npy$/, ''), entry));
    await new Promise((resolve, reject) => zip.on('close', resolve).on('error', reject));
    return new NpzArchive(file, entries);
  });
}

/** Writes members uncompressed, so that they can be read by range. Each is its bytes, or the path of a file to copy. */
export async function writeNpz(path: string, members: Readonly<Record<string, Buffer | string>>): Promise<void> {
  const { default: yazl } = await import('yazl');
  const output = await StagedOutput.begin(path);
  try {
    const zip = new yazl.ZipFile();
    // With no trace of the time, the same arrays give the same file.
    const options = { compress: false, mtime: new Date(1980, 0, 1), mode: 0o100644, forceDosTimestamp: true };
    for (const [name, content] of Object.entries(members)) {
      if (typeof content === 'string') zip.addFile(content, name, options);
      else zip.addBuffer(content, name, options);
    }
    zip.end();
    const file = createWriteStream(output.stagingPath, { flags: 'wx' });
    zip.on('error', (error: Error) => file.destroy(error));
    await pipeline(zip.outputStream, file);
    await flushFile(output.stagingPath);
    await output.commit();
  } catch (error) {
    await output.abandon();
    throw explainFileError(error, path);
  }
}
