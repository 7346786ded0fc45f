/** Checkpoints: safetensors files with the solvers' warm starts, and all other state as JSON. The last two are kept. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, InputError } from '../../core/errors.js';
import type { NamedArray } from '../../core/parameters.js';
import { openSafetensors, writeSafetensors, type LazyArray, type Safetensors } from '../safetensors.js';
import { jsonOrUndefined, parseVersioned } from '../versioned.js';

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

const isCheckpoint = (path: string) => /\d{8}\.safetensors$/.test(path);

export async function writeCheckpoint(
  folder: string,
  serial: number,
  traceBytes: number,
  { state, arrays }: CheckpointContent,
): Promise<void> {
  const record = JSON.stringify({ format_version: formatVersion, serial, traceBytes, state }, (_, value: unknown) =>
    value instanceof Float64Array ? Array.from(value) : value,
  );
  const path = join(folder, `${String(serial).padStart(8, '0')}.safetensors`);
  await writeSafetensors(path, arrays, { record }, { replace: true });
  const all = await listed(folder);
  const wanted = all.filter((other) => isCheckpoint(other) && other <= path).slice(0, kept);
  const ours = all.filter((other) => isCheckpoint(other) || other.endsWith('.partial'));
  for (const other of ours) if (!wanted.includes(other)) await rm(other, { force: true });
}

/** The newest checkpoint that is whole. `onDamaged` hears of each newer one that is not. */
export async function newestCheckpoint(
  folder: string,
  onDamaged: (error: InputError) => void,
): Promise<Checkpoint | undefined> {
  for (const path of (await listed(folder)).filter(isCheckpoint)) {
    try {
      const arrays = await openSafetensors(path);
      const record = parseVersioned(
        path,
        'checkpoint',
        formatVersion,
        recordSchema,
        jsonOrUndefined(arrays.metadata.record ?? ''),
      );
      return { ...record, path, arrays };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      onDamaged(error);
    }
  }
  return undefined;
}
