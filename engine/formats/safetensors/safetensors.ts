/** The safetensors format, for float32: an 8-byte length, a JSON header of that length, then the arrays end to end. */
import { z } from 'zod';
import { sizeOf, type NamedArray } from '../../core/parameters.js';
import { writeAtomically } from '../files/atomic-file.js';
import { assertUnpackedSize, FileError, fileSource, readUpTo, truncated } from '../files/bytes.js';

/** The format's own limit. */
const mostHeaderBytes = 100_000_000;

const count = z.int().nonnegative();
const entrySchema = z.object({ dtype: z.string(), shape: z.array(count), data_offsets: z.tuple([count, count]) });
const metadataSchema = z.record(z.string(), z.string());

/** An array that is fetched only when its turn comes, so that a large file never is in memory whole. */
export interface LazyArray {
  readonly shape: readonly number[];
  read(): Float32Array;
}

export interface Safetensors {
  readonly metadata: Readonly<Record<string, string>>;
  readonly shapes: ReadonlyMap<string, readonly number[]>;
  read(name: string): Promise<NamedArray>;
}

export function isSafetensors(head: Buffer): boolean {
  return head.length > 8 && head.readBigUInt64LE() <= mostHeaderBytes && head[8] === '{'.charCodeAt(0);
}

export async function writeSafetensors(
  path: string,
  arrays: Readonly<Record<string, NamedArray | LazyArray>>,
  metadata: Record<string, string>,
  options?: { replace?: boolean },
): Promise<void> {
  let end = 0;
  const entries = Object.entries(arrays).map(([name, { shape }]) => [
    name,
    { dtype: 'F32', shape, data_offsets: [end, (end += 4 * sizeOf(shape))] },
  ]);
  const json = Buffer.from(JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(entries) }));
  // Spaces pad the header, so that the arrays are aligned.
  const header = Buffer.alloc(8 + Math.ceil(json.length / 8) * 8, ' ');
  header.writeBigUInt64LE(BigInt(header.length - 8));
  json.copy(header, 8);

  function* parts() {
    yield header;
    for (const array of Object.values(arrays)) {
      const data = 'data' in array ? array.data : array.read();
      yield new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    }
  }
  await writeAtomically(path, parts(), options);
}

export async function openSafetensors(path: string): Promise<Safetensors> {
  const source = await fileSource(path);
  const head = await readUpTo(source, 0, 9);
  if (!isSafetensors(head)) throw new FileError(path, 'this is not a safetensors file. Export it again.');
  const dataStart = 8 + Number(head.readBigUInt64LE());
  if (dataStart > source.size) throw truncated(path);
  const { metadata, entries } = parseHeader(path, (await source.read(8, dataStart - 8)).toString());

  for (const [name, { dtype, shape, data_offsets: offsets }] of entries) {
    if (dtype !== 'F32') throw new FileError(path, `"${name}" is ${dtype}. Save it as float32.`);
    if (offsets[1] - offsets[0] !== 4 * sizeOf(shape))
      throw new FileError(path, `the size of "${name}" does not match its shape. Export it again.`);
    if (dataStart + offsets[1] > source.size) throw truncated(path);
  }
  return {
    metadata,
    shapes: new Map([...entries].map(([name, { shape }]) => [name, shape])),
    async read(name) {
      const entry = entries.get(name);
      if (!entry) throw new FileError(path, `it has no tensor "${name}".`);
      const [start, end] = entry.data_offsets;
      assertUnpackedSize(path, end - start);
      const data = new Float32Array((end - start) / 4);
      new Uint8Array(data.buffer).set(await source.read(dataStart + start, end - start));
      if (data.some((value) => !Number.isFinite(value))) throw new FileError(path, `"${name}" holds NaN or infinity.`);
      return { shape: entry.shape, data };
    },
  };
}

function parseHeader(path: string, text: string) {
  try {
    const { __metadata__: metadata = {}, ...entries } = z.record(z.string(), z.unknown()).parse(JSON.parse(text));
    return {
      metadata: metadataSchema.parse(metadata),
      entries: new Map(Object.entries(z.record(z.string(), entrySchema).parse(entries))),
    };
  } catch {
    throw new FileError(path, 'its safetensors header is damaged. Copy or export it again.');
  }
}
