/** A run as its readers see it. It is safe to read while another process trains. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, InputError } from '../../core/errors.js';
import type { Stack } from '../../core/stack.js';
import { exists } from '../../formats/files/atomic-file.js';
import { readRegularizer, setupSchema, type Regularizer, type Setup } from '../regularizer-file.js';
import { lockHolder, type LockHolder } from './lock.js';
import { parseTrace, type TraceLine } from './trace.js';
import { openSafetensors } from '../../formats/safetensors/safetensors.js';
import { jsonOrUndefined, parseVersioned } from '../../formats/files/versioned.js';

export const runFormatVersion = 1;

export const runFiles = {
  config: 'config.json',
  trace: 'trace.jsonl',
  /** The best model so far. */
  regularizer: 'regularizer.safetensors',
  /** In a run without true images, the model that it is to better. */
  start: 'start.safetensors',
  preview: 'preview.safetensors',
  checkpoints: 'checkpoints',
} as const;

/** One slice that a run uses: the `frame`th of its file or, in a file of several volumes, of its series; with a hash of its values. */
const sourceSchema = z.object({ file: z.string(), series: z.string().optional(), frame: z.int(), hash: z.string() });

const modelNameRule = "a model's name has only letters, digits and dashes";

/** Never a path, which a command that repeats the run would take for code to run. */
const modelName = z.string().regex(/^[\w-]+$/, modelNameRule);

const configSchema = z.object({
  created: z.string(),
  /** Of the defaults that the run began with (jobs/editions.ts). */
  edition: z.int().default(1),
  model: modelName,
  /** For a user's own model, the fingerprint of its formula. */
  formula: z.string().optional(),
  /** The options of `train`, with every default written out. */
  options: z
    .record(z.string(), z.unknown())
    .refine(({ model }) => modelName.optional().safeParse(model).success, modelNameRule),
  setup: setupSchema,
  training: z.array(sourceSchema),
  validation: z.array(sourceSchema),
});

export type SliceRecord = z.infer<typeof sourceSchema>;
export type RunConfig = z.infer<typeof configSchema>;

/** One slice as the run last reconstructed it. */
export interface RunPreview {
  readonly step: number;
  readonly source: 'validation' | 'training';
  readonly image: Stack;
  readonly truth: Stack;
  /** Where there is no true image, `truth` is the slice as the run's start gives it. */
  readonly reference?: 'start';
  /** FBP, or the noisy image. */
  readonly input: Stack;
}

export interface Run {
  readonly folder: string;
  readonly config: RunConfig;
  readonly trace: TraceLine[];
  /** `interrupted` runs were killed, and `stopped` ones were asked to stop. Any but a `running` one can be resumed. */
  readonly status: 'running' | 'finished' | 'stopped' | 'interrupted' | 'failed';
  readonly holder?: LockHolder;
}

export async function isRunFolder(folder: string): Promise<boolean> {
  return (await exists(join(folder, runFiles.config))) && exists(join(folder, runFiles.trace));
}

export async function readRunConfig(folder: string): Promise<RunConfig> {
  const path = join(folder, runFiles.config);
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
    throw new InputError(
      `${folder} is not a run: it has no ${runFiles.config}. Give the folder that "tomaid train --out" made.`,
    );
  });
  const record = jsonOrUndefined(text);
  if (record === undefined) throw new InputError(`${path} is not valid JSON in UTF-8. Restore it from a copy.`);
  return parseVersioned(path, 'run', runFormatVersion, configSchema, record);
}

export function runStatus(trace: readonly TraceLine[], holder?: LockHolder): Run['status'] {
  const last = trace.at(-1);
  if (holder) return 'running';
  if (last?.type !== 'end') return 'interrupted';
  return last.reason === 'stopped' || last.reason === 'failed' ? last.reason : 'finished';
}

export async function readRun(folder: string): Promise<Run> {
  const config = await readRunConfig(folder);
  const holder = await lockHolder(folder);
  const trace = parseTrace(await readFile(join(folder, runFiles.trace), 'utf8'));
  return { folder, config, trace, holder, status: runStatus(trace, holder) };
}

/** Undefined before the run has saved its first model. */
export async function readRunRegularizer(folder: string): Promise<Regularizer | undefined> {
  const path = join(folder, runFiles.regularizer);
  return (await exists(path)) ? readRegularizer(path) : undefined;
}

export async function readRunStart(folder: string): Promise<Regularizer & { setup: Setup }> {
  const path = join(folder, runFiles.start);
  const { setup, ...start } = await readRegularizer(path);
  if (setup) return { ...start, setup };
  throw new InputError(`${path} is not the file that this run began with. Restore it from a copy.`);
}

export async function readRunPreview(folder: string): Promise<RunPreview | undefined> {
  const path = join(folder, runFiles.preview);
  if (!(await exists(path))) return undefined;
  const file = await openSafetensors(path);
  const { shape, data } = await file.read('panes');
  const [, rows, columns] = shape;
  const [image, truth, input] = [0, 1, 2].map((pane) => ({
    slices: 1,
    rows,
    columns,
    data: data.slice(pane * rows * columns, (pane + 1) * rows * columns),
  }));
  return {
    step: Number(file.metadata.step),
    source: file.metadata.source === 'validation' ? 'validation' : 'training',
    ...(file.metadata.reference === 'start' && { reference: 'start' }),
    image,
    truth,
    input,
  };
}
