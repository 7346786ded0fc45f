/** A sweep's folder: its plan, a folder for each task, and the table. */
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { exists, writeAtomically } from '../../formats/files/atomic-file.js';
import { writeRegularizer, type Regularizer } from '../regularizer-file.js';
import { assertRoomForFolder, createFolder } from '../run/new-folder.js';
import { jsonOrUndefined, parseVersioned } from '../../formats/files/versioned.js';

const formatVersion = 1;

export const sweepFiles = {
  plan: 'sweep.json',
  table: 'table.csv',
  /** What shards reconstruct with. It is a copy, because a run's best model changes while it trains. */
  regularizer: 'regularizer.safetensors',
  /** Slurm's logs, and why tasks failed. */
  logs: 'logs',
} as const;

/** A task's name is that of its folder. */
const name = z.string().regex(/^\w[\w=.+-]*$/);
const options = z.record(z.string(), z.unknown());
const slurmJobs = z.array(z.string().regex(/^\d+$/));

const cellSchema = z.object({
  name,
  /** The settings in which the cells differ, by the names of their flags. */
  settings: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
  /** All its options of `train`. */
  options,
});

const shardSchema = z.object({
  name,
  start: z.int().min(0),
  count: z.int().min(1),
  /** Its line of the table, kept here once the shards are joined and gone. */
  figures: z.record(z.string(), z.number().optional()).optional(),
});

/** Of the defaults that the sweep began with (jobs/editions.ts). */
const edition = z.int().default(1);

const planSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('grid'), edition, tasks: z.array(cellSchema).min(1), slurmJobs }),
  z.object({
    kind: z.literal('shards'),
    edition,
    tasks: z.array(shardSchema).min(1),
    slurmJobs,
    /** Those of `reconstruct`, with the weight and the intensity written out. `out` may be relative to the folder. */
    options,
    model: z.string(),
    /** Of the scan, as it was when the sweep began. */
    fingerprint: z.string(),
    joined: z.boolean(),
  }),
]);

export type SweepPlan = z.infer<typeof planSchema>;
export type GridPlan = Extract<SweepPlan, { kind: 'grid' }>;
export type ShardPlan = Extract<SweepPlan, { kind: 'shards' }>;
export type Cell = z.infer<typeof cellSchema>;
export type Shard = z.infer<typeof shardSchema>;

export function assertRoomForSweep(folder: string): Promise<void> {
  return assertRoomForFolder(folder, sweepFiles.plan);
}

export function createSweep(folder: string, plan: SweepPlan, regularizer?: Regularizer): Promise<void> {
  return createFolder(folder, async (staging) => {
    await mkdir(join(staging, sweepFiles.logs));
    await savePlan(staging, plan);
    if (regularizer) await writeRegularizer(join(staging, sweepFiles.regularizer), regularizer);
  });
}

export async function readPlan(folder: string): Promise<SweepPlan> {
  const path = join(folder, sweepFiles.plan);
  if (!(await exists(path))) {
    throw new InputError(
      `${folder} is not a sweep: it has no ${sweepFiles.plan}. Give the folder that "tomaid sweep --out" made.`,
    );
  }
  const record = jsonOrUndefined(await readFile(path, 'utf8'));
  if (record === undefined) throw new InputError(`${path} is not valid JSON in UTF-8. Restore it from a copy.`);
  return parseVersioned(path, 'sweep', formatVersion, planSchema, record);
}

export function savePlan(folder: string, plan: SweepPlan): Promise<void> {
  const text = JSON.stringify({ format_version: formatVersion, ...plan }, undefined, 2);
  return writeAtomically(join(folder, sweepFiles.plan), `${text}\n`, { replace: true });
}

/** A task may fail before it has a folder in which to say why. */
const failurePath = (folder: string, task: number) => join(folder, sweepFiles.logs, `${task}.failure.txt`);

export function readFailure(folder: string, task: number): Promise<string | undefined> {
  return readFile(failurePath(folder, task), 'utf8').catch(() => undefined);
}

export function saveFailure(folder: string, task: number, message: string): Promise<void> {
  return writeAtomically(failurePath(folder, task), message, { replace: true });
}

export function forgetFailure(folder: string, task: number): Promise<void> {
  return rm(failurePath(folder, task), { force: true });
}
