/** A grid of trainings, or the shards of one reconstruction: here in turn, or as a Slurm job array. */
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { explainFileError, InputError, messageOf, TomaidError } from '../../core/errors.js';
import { RunLock } from '../../storage/run/lock.js';
import {
  assertRoomForSweep,
  createSweep,
  forgetFailure,
  readPlan,
  saveFailure,
  savePlan,
  type SweepPlan,
} from '../../storage/sweep/sweep-folder.js';
import { computeOptions, type ComputeOptions } from '../backends.js';
import { defineJob, parseOptions } from '../job.js';
import { exclusively, gather, rowOf, rowsOf, tasksOf, type SweepResult } from './gather.js';
import { planGrid } from './grid.js';
import { assertOnly, givenAmong, reconstructFields, sweepOptions, trainFields, type SweepOptions } from './options.js';
import { allottedThreads, sbatchFlags, submitArray, tasksInQueue } from './slurm.js';
import type { SweepContext, Task, TaskRow } from './tasks.js';
import { useModelFiles } from '../model-files.js';
import { reconstruct } from '../reconstruction/reconstruct.js';
import { planShards } from './volume.js';
import type { TrainEvent } from '../training/session.js';

export type { SweepOptions, SweepResult };

/** A scheduler is asked often only at first. */
const longestPauseMs = 30_000;

const queueOf = ({ slurmJobs }: SweepPlan) => tasksInQueue(slurmJobs);
const isIdle = ({ status }: TaskRow) => !['finished', 'running', 'queued'].includes(status);

/** Being aborted is one way to end. A task that fails does not end the sweep: the table says why it failed. */
export const sweep = defineJob<typeof sweepOptions, SweepResult, TrainEvent>(sweepOptions, async (given, context) => {
  const folder = await prepare(given, context);
  const compute = givenAmong(given, computeOptions.shape);
  if (given.index !== undefined) return runAsArrayTask(folder, given.index, compute, context);
  if (given.slurm) await submit(folder, given, context);
  else if (!given.gather) await runInTurn(folder, compute, context);
  if (given.wait) await waitForSlurm(folder, context);
  return gather(folder, queueOf, context);
});

/** Checks the options and makes the folder of a new sweep. Returns the folder's absolute path. */
async function prepare(given: SweepOptions, context: SweepContext): Promise<string> {
  const running = ['backend', 'threads', 'slurm', ...(given.slurm ? ['sbatch', 'atOnce', 'wait'] : [])];
  if (!given.slurm && (given.sbatch || given.atOnce || (given.wait && !given.gather)))
    throw new InputError('--sbatch, --at-once and --wait go with --slurm.');
  sbatchFlags(given);

  const earlier = given.gather ?? given.resume;
  if (earlier) {
    if (given.gather) assertOnly(['gather', 'wait'], given, '--gather');
    else
      assertOnly(['resume', 'model', 'modelFiles', ...running, ...(given.slurm ? [] : ['index'])], given, '--resume');
    // The folder holds only the names of users' models.
    await useModelFiles(
      [parseOptions(reconstruct.options.pick({ model: true }), given).model ?? [], given.modelFiles ?? []].flat(),
    );
    await readPlan(earlier);
    return resolve(earlier);
  }
  if (!given.out) throw new InputError('Give --out for the folder of a new sweep, or --resume for one to carry on.');
  await assertRoomForSweep(given.out);
  if (given.scan) {
    assertOnly(['out', 'scan', 'shards', 'volume', ...running, ...Object.keys(reconstructFields)], given, '--scan');
    const { plan, regularizer } = await planShards(given, given.out, context);
    await createSweep(given.out, plan, regularizer);
  } else if (given.grid?.length) {
    assertOnly(['out', 'grid', ...running, ...Object.keys(trainFields)], given, '--grid');
    await createSweep(given.out, await planGrid(given, context));
  } else {
    throw new InputError('Give --grid with the settings to train, or --scan and --shards for a volume.');
  }
  return resolve(given.out);
}

/** Keeps the reason of a failure for the table, and throws it. */
async function runTask(folder: string, task: Task, index: number, compute: ComputeOptions, context: SweepContext) {
  context.note(`Task ${task.name}`);
  await forgetFailure(folder, index);
  try {
    await task.run(compute, context);
  } catch (thrown) {
    if (context.signal?.aborted) return;
    const error = explainFileError(thrown);
    await saveFailure(folder, index, messageOf(error)).catch(() => undefined);
    throw error;
  }
}

async function runInTurn(folder: string, compute: ComputeOptions, context: SweepContext): Promise<void> {
  const plan = await readPlan(folder);
  const queued = await queueOf(plan);
  for (const index of plan.tasks.keys()) {
    // Another process may be working through the same sweep, and may have joined its shards.
    const task = tasksOf(folder, await readPlan(folder))[index];
    if (context.signal?.aborted) return;
    if (!isIdle(await rowOf(folder, task, index, queued.has(index)))) continue;
    await runTask(folder, task, index, compute, context).catch((error: unknown) =>
      context.warn(`${task.name} failed: ${messageOf(error)}`),
    );
  }
}

async function runAsArrayTask(folder: string, index: number, compute: ComputeOptions, context: SweepContext) {
  const tasks = tasksOf(folder, await readPlan(folder));
  const task = tasks.at(index);
  if (!task) throw new InputError(`--index ${index}: the tasks of this sweep are 0 to ${tasks.length - 1}.`);
  if ((await task.describe()).status === 'running') {
    // A requeued task may find the lock of its former self, which was killed on another node.
    context.note(`Waiting for the process that holds ${task.name} to end, or for its lock to lapse.`);
    await (await RunLock.takeInTurn(join(folder, task.name), context.signal)).release();
  }
  // Slurm still lists this task, and need not be within a node's reach.
  const othersInQueue = async (plan: SweepPlan) =>
    new Set([...(await queueOf(plan).catch(() => []))].filter((other) => other !== index));
  try {
    if ((await task.describe()).status !== 'finished')
      await runTask(folder, task, index, { threads: allottedThreads(), ...compute }, context);
  } catch (error) {
    await gather(folder, othersInQueue, context).catch(() => undefined);
    throw error;
  }
  return gather(folder, othersInQueue, context);
}

function submit(folder: string, given: SweepOptions, context: SweepContext): Promise<void> {
  return exclusively(folder, context, async (plan) => {
    const rows = await rowsOf(folder, plan, await queueOf(plan));
    const indices = rows.flatMap((row, index) => (isIdle(row) ? index : []));
    if (indices.length === 0) return;
    const job = await submitArray(folder, indices, given).catch((error: unknown) => {
      if (error instanceof TomaidError) error.message += `\nThe sweep is kept in ${folder}: start it with --resume.`;
      throw error;
    });
    await savePlan(folder, { ...plan, slurmJobs: [...plan.slurmJobs, job] });
    context.note(`Submitted ${indices.length} of ${rows.length} tasks as Slurm job ${job}.`);
  });
}

/** Aborting ends the wait, and leaves the tasks to Slurm. */
async function waitForSlurm(folder: string, context: SweepContext): Promise<void> {
  const { signal } = context;
  for (let pauseMs = 500; !signal?.aborted; pauseMs = Math.min(1.2 * pauseMs, longestPauseMs)) {
    const plan = await readPlan(folder);
    const { size } = await queueOf(plan);
    if (size === 0) return;
    context.progress('Waiting for Slurm', plan.tasks.length - size, plan.tasks.length);
    await setTimeout(pauseMs, undefined, { signal }).catch(() => undefined);
  }
}
