/** Checkpoints: safetensors files with the solvers' warm starts, and all other state as JSON. The last two are kept. */
import { createHash } from 'node:crypto';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, InputError, TomaidError } from '../../core/errors.js';
import type { NamedArray } from '../../core/parameters.js';
import { leaveIfBusy } from '../../formats/files/busy-files.js';
import { FileError } from '../../formats/files/bytes.js';
import {
  openSafetensors,
  writeSafetensors,
  type LazyArray,
  type Safetensors,
} from '../../formats/safetensors/safetensors.js';
import { jsonOrUndefined, parseVersioned } from '../../formats/files/versioned.js';

const formatVersion = 1;
const kept = 2;

const recordSchema = z.object({ serial: z.int(), traceBytes: z.int(), state: z.record(z.string(), z.unknown()) });

export interface CheckpointContent {
  /** Plain data. Typed arrays in it are stored as lists. */
  readonly state: Record<string, unknown>;
  readonly arrays: Readonly<Record<string, NamedArray | LazyArray>>;
}

export interface Checkpoint extends z.infer<typeof recordSchema> {
  readonly path: string;
  readonly arrays: Safetensors;
}

/** The newest first. */
async function listed(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error: unknown) =>
    codeOf(error) === 'ENOENT' ? [] : Promise.reject(error),
  );
  return names
    .sort()
    .reverse()
    .map((name) => join(folder, name));
}

const pathOf = (folder: string, serial: number) => join(folder, `${String(serial).padStart(8, '0')}.safetensors`);
const isCheckpoint = (path: string) => /\d{8}\.safetensors$/.test(path);

/** The last array: a hash of the record and of all arrays before it, a byte in each value. */
const checksum = { name: 'checksum', algorithm: 'sha1', bytes: 20 };

function withChecksum(record: string, arrays: CheckpointContent['arrays']): Record<string, LazyArray> {
  const hash = createHash(checksum.algorithm).update(record);
  const hashed = Object.entries(arrays).map(([name, array]): [string, LazyArray] => {
    const read = () => {
      const data = 'data' in array ? array.data : array.read();
      hash.update(data);
      return data;
    };
    return [name, { shape: array.shape, read }];
  });
  const last = { shape: [checksum.bytes], read: () => Float32Array.from(hash.digest()) };
  return { ...Object.fromEntries(hashed), [checksum.name]: last };
}

/** A file may have its full length and yet be half written, as after a power cut or a broken copy. */
async function assertIntact(path: string, file: Safetensors): Promise<void> {
  if (!file.shapes.has(checksum.name)) throw new FileError(path, 'it has no checksum.');
  const hash = createHash(checksum.algorithm).update(file.metadata.record ?? '');
  for (const name of file.shapes.keys()) if (name !== checksum.name) hash.update((await file.read(name)).data);
  const { data } = await file.read(checksum.name);
  if (!hash.digest().every((byte, i) => byte === data[i])) throw new FileError(path, 'its checksum does not match.');
}

export async function writeCheckpoint(
  folder: string,
  serial: number,
  traceBytes: number,
  { state, arrays }: CheckpointContent,
): Promise<void> {
  const record = JSON.stringify({ format_version: formatVersion, serial, traceBytes, state }, (_, value: unknown) =>
    value instanceof Float64Array ? Array.from(value) : value,
  );
  await writeSafetensors(pathOf(folder, serial), withChecksum(record, arrays), { record }, { replace: true });
}

/** Keeps the last two up to `serial`. Any later one was found to be damaged. */
export async function pruneCheckpoints(folder: string, serial: number): Promise<void> {
  const path = pathOf(folder, serial);
  const all = await listed(folder);
  const wanted = all.filter((other) => isCheckpoint(other) && other <= path).slice(0, kept);
  const ours = all.filter((other) => isCheckpoint(other) || other.endsWith('.partial'));
  for (const other of ours) if (!wanted.includes(other)) await rm(other, { force: true }).catch(leaveIfBusy);
}

/** The newest checkpoint that is whole, if any was written. `onDamaged` hears of each newer one that is not. */
export async function newestCheckpoint(
  folder: string,
  onDamaged: (error: InputError) => void,
): Promise<Checkpoint | undefined> {
  const paths = (await listed(folder)).filter(isCheckpoint);
  for (const path of paths) {
    let stored: unknown;
    try {
      const arrays = await openSafetensors(path);
      stored = jsonOrUndefined(arrays.metadata.record ?? '');
      const record = parseVersioned(path, 'checkpoint', formatVersion, recordSchema, stored);
      await assertIntact(path, arrays);
      return { ...record, path, arrays };
    } catch (error) {
      const isNewer = Number((stored as { format_version?: unknown } | undefined)?.format_version) > formatVersion;
      if (isNewer || !(error instanceof InputError)) throw error;
      onDamaged(error);
    }
  }
  if (paths.length === 0) return undefined;
  // To begin again would overwrite the best model with the first.
  throw new TomaidError(
    `Every checkpoint in ${folder} is damaged, so the run cannot carry on. Its best model is kept: export it, or start a new run from it with --start.`,
  );
}
