/** One volume in shards: how it is split, and how the shards are joined. */
import { createHash } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { InputError, TomaidError } from '../../core/errors.js';
import { range } from '../../core/numbers.js';
import { assertVacant } from '../../formats/files/atomic-file.js';
import { openScan } from '../../scans/open-scan.js';
import { outputFormatOf, outputFormats } from '../../images/output/outputs.js';
import type { Regularizer } from '../../storage/regularizer-file.js';
import { scanOptionsSchema } from '../../scans/scan-options.js';
import { piecesOf } from '../../storage/sweep/shard-pieces.js';
import type { Scan } from '../../formats/arrays/sources.js';
import type { Shard, ShardPlan } from '../../storage/sweep/sweep-folder.js';
import { withAnswers } from '../answers.js';
import { openBackend } from '../backends.js';
import { edition, reconstructionAsBegun } from '../editions.js';
import { parseOptions } from '../job.js';
import { withModelFiles } from '../model-files.js';
import { withAbsolutePaths } from '../paths.js';
import { fittedOptions, reconstruct, scanToFit } from '../reconstruction/reconstruct.js';
import { methodNamed, prepareMethod } from '../reconstruction/method.js';
import { batchSizeOf } from '../reconstruction/extent.js';
import { planOutput } from '../reconstruction/output.js';
import { givenAmong, reconstructFields, type SweepOptions } from './options.js';
import { numbered, type SweepContext } from './tasks.js';

/** Its size, its geometry and its middle slice. To read all of it would take each shard as long as the whole. */
async function fingerprintOf(scan: Scan): Promise<string> {
  const { slices, rows, columns } = scan.measurements;
  const { data } = await scanToFit(scan).sample();
  const numbers = [slices, rows, columns, ...(scan.geometry?.angles ?? []), scan.geometry?.pixelSize ?? 0];

  return createHash('sha256').update(numbers.join()).update(data).digest('hex').slice(0, 16);
}

/** Where there are enough batches, shards hold whole ones: that is fastest, and gives the very bits of `reconstruct`. */
export function splitIntoShards(slices: number, shards: number, batchSize: number): Shard[] {
  if (shards > slices) throw new InputError(`--shards ${shards}: this scan has only ${slices} slices.`);
  const unit = Math.ceil(slices / batchSize) >= shards ? batchSize : 1;
  const edge = (shard: number) => Math.min(unit * Math.floor((shard * Math.ceil(slices / unit)) / shards), slices);
  return range(shards).map((shard) => ({
    name: `shard-${numbered(shard, shards)}`,
    start: edge(shard),
    count: edge(shard + 1) - edge(shard),
  }));
}

function usualVolume(format: unknown = 'npy'): string {
  const extension = outputFormats.find(({ name }) => name === format)?.extensions.at(0);
  return extension ? `volume.${extension}` : 'volume';
}

/** An automatic weight is fitted here, once, so that no seam shows between two shards. */
export async function planShards(
  given: SweepOptions,
  folder: string,
  context: SweepContext,
): Promise<{ plan: ShardPlan; regularizer?: Regularizer }> {
  const { scan: path, shards, volume } = given;
  if (!shards) throw new InputError('Give --shards, the number of parts in which to reconstruct the scan.');
  const flags = parseOptions(reconstruct.options, {
    ...(await withAbsolutePaths({ ...givenAmong(given, reconstructFields), scan: path })),
    out: volume ? resolve(volume) : usualVolume(given.format),
  });
  const { model: modelFile, ...options } = await withAnswers(flags, context);
  const out = resolve(folder, options.out);
  const format = outputFormatOf(out, options.format);
  await assertVacant(out);
  const [named] = await withModelFiles(modelFile, async () => [await methodNamed(options.regularizer)]);
  const scan = await openScan(options.scan, scanOptionsSchema.parse(options), context);
  context.tell(scan);
  const tasks = splitIntoShards(scan.measurements.slices, shards, batchSizeOf(scan));
  if (format.name === 'png' && scan.measurements.slices > 1)
    throw new InputError(`${out}: a PNG picture holds one slice. Give a folder, with --format png-series.`);
  context.tell((await planOutput(scan, { ...options, out }, context)).summary);

  using scope = await openBackend(options, context);
  const { summary } = await prepareMethod(scope, named, scanToFit(scan), options, context);
  const fitted = { ...options, ...fittedOptions(summary) };
  const state = { model: summary.model, fingerprint: await fingerprintOf(scan), joined: false, slurmJobs: [] };
  return { plan: { kind: 'shards', edition, tasks, options: fitted, ...state }, regularizer: named.regularizer };
}

export function plannedOptions(plan: ShardPlan) {
  return parseOptions(reconstruct.options, reconstructionAsBegun(plan.options, plan.edition));
}

export async function openPlannedScan(plan: ShardPlan, context: SweepContext): Promise<Scan> {
  const options = plannedOptions(plan);
  const scan = await openScan(options.scan, scanOptionsSchema.parse(options), context);
  if ((await fingerprintOf(scan)) === plan.fingerprint) return scan;
  throw new TomaidError(`${options.scan} has changed since this sweep began. Put the original back, or start anew.`);
}

export function volumePath(folder: string, plan: ShardPlan): string {
  return resolve(folder, plannedOptions(plan).out);
}

export async function joinShards(folder: string, plan: ShardPlan, context: SweepContext): Promise<void> {
  const scan = await openPlannedScan(plan, context);
  const request = { ...plannedOptions(plan), out: volumePath(folder, plan), model: plan.model };
  const output = await planOutput(scan, request, context);
  await output.write(async (append) => {
    for (const { name, start } of plan.tasks) {
      context.progress('Joining the shards', start, output.summary.slices);
      for (const piece of await piecesOf(join(folder, name), start)) {
        await context.breathe();
        await append(await piece.read());
      }
    }
  });
}

/** Once they are joined, they only take room. */
export async function removeShards(folder: string, { tasks }: ShardPlan): Promise<void> {
  for (const { name } of tasks) await rm(join(folder, name), { recursive: true, force: true });
}
