/** Gathers what a sweep's tasks have done into its table, and joins a volume whose shards are all there. */
import { join } from 'node:path';
import { TomaidError } from '../../core/errors.js';
import { writeAtomically } from '../../formats/files/atomic-file.js';
import { encodeCsv, type CsvValue } from '../../reports/csv.js';
import { RunLock } from '../../storage/run/lock.js';
import { readFailure, readPlan, savePlan, sweepFiles, type SweepPlan } from '../../storage/sweep/sweep-folder.js';
import { cellTask } from './cell.js';
import { shardTask } from './shard.js';
import type { SweepContext, Task, TaskRow } from './tasks.js';
import { joinShards, removeShards, volumePath } from './volume.js';

export interface SweepResult {
  readonly folder: string;
  readonly kind: SweepPlan['kind'];
  /** `running` while any task runs or is queued. A `failed` or `stopped` sweep can be resumed. */
  readonly status: 'finished' | 'running' | 'failed' | 'stopped';
  readonly tasks: readonly TaskRow[];
  /** The CSV file. */
  readonly table: string;
  /** The joined shards, once they are all done. */
  readonly volume?: string;
  readonly slurmJobs: readonly string[];
}

const figureColumns = {
  grid: ['steps', 'loss', 'validationPsnr', 'budget', 'seconds'],
  shards: ['done', 'psnr', 'ssim', 'seconds'],
};

export function tasksOf(folder: string, plan: SweepPlan): Task[] {
  if (plan.kind === 'grid') return plan.tasks.map((cell) => cellTask(folder, plan, cell));
  return plan.tasks.map((shard) => shardTask(folder, plan, shard));
}

/** A task whose files are damaged counts as failed, so that it does not take the others' lines with it. */
export async function rowOf(folder: string, task: Task, index: number, isQueued = false): Promise<TaskRow> {
  const described = await task.describe().catch((error: unknown) => {
    if (!(error instanceof TomaidError)) throw error;
    return { status: 'failed', settings: {}, figures: {}, message: error.message } as const;
  });
  const row = { name: task.name, ...described };
  if (row.status === 'finished' || row.status === 'running') return row;
  if (isQueued) return { ...row, status: 'queued', message: undefined };
  const failure = await readFailure(folder, index);
  return failure === undefined ? row : { ...row, status: 'failed', message: failure };
}

export async function rowsOf(folder: string, plan: SweepPlan, queued: ReadonlySet<number>): Promise<TaskRow[]> {
  const rows = [];
  for (const [i, task] of tasksOf(folder, plan).entries()) rows.push(await rowOf(folder, task, i, queued.has(i)));
  return rows;
}

/** The headings, then a line for each task. A figure that shares its name with a setting is marked as reached. */
export function tableOf({ kind, tasks }: Pick<SweepResult, 'kind' | 'tasks'>): CsvValue[][] {
  const labels = [...new Set(tasks.flatMap(({ settings }) => Object.keys(settings)))];
  const hasGains = tasks.some(({ figures }) => figures.validationGain !== undefined);
  const columns = [...figureColumns[kind], ...(hasGains ? ['validationGain'] : [])];
  const headings = columns.map((column) => (labels.includes(column) ? `${column}Reached` : column));
  const lines = tasks.map(({ name, settings, status, figures, message }) => [
    ...[name, ...labels.map((label) => settings[label]), status],
    ...[...columns.map((column) => figures[column]), message],
  ]);
  return [['name', ...labels, 'status', ...headings, 'message'], ...lines];
}

function statusOf(rows: readonly TaskRow[]): SweepResult['status'] {
  const has = (wanted: TaskRow['status']) => rows.some(({ status }) => status === wanted);
  if (has('running') || has('queued')) return 'running';
  if (has('failed')) return 'failed';
  return rows.every(({ status }) => status === 'finished') ? 'finished' : 'stopped';
}

/** Tasks end at any time and on any node. Whoever changes the plan or the table has the sweep's folder to itself. */
export async function exclusively<T>(
  folder: string,
  context: SweepContext,
  work: (plan: SweepPlan) => Promise<T>,
): Promise<T> {
  const lock = await RunLock.takeInTurn(folder, context.signal);
  try {
    return await work(await readPlan(folder));
  } finally {
    await lock.release();
  }
}

/** `queueOf` tells which tasks are in Slurm's hands. */
export function gather(
  folder: string,
  queueOf: (plan: SweepPlan) => Promise<ReadonlySet<number>>,
  context: SweepContext,
): Promise<SweepResult> {
  return exclusively(folder, context, async (plan) => {
    const { kind, slurmJobs } = plan;
    const tasks = await rowsOf(folder, plan, await queueOf(plan));
    const result = { folder, kind, status: statusOf(tasks), tasks, table: join(folder, sweepFiles.table), slurmJobs };
    await writeAtomically(result.table, encodeCsv(tableOf(result)), { replace: true });
    if (plan.kind === 'grid' || result.status !== 'finished') return result;
    if (!plan.joined) {
      await joinShards(folder, plan, context);
      const shards = plan.tasks.map((shard, i) => ({ ...shard, figures: tasks[i].figures }));
      await savePlan(folder, { ...plan, tasks: shards, joined: true });
      await removeShards(folder, plan);
    }
    return { ...result, volume: volumePath(folder, plan) };
  });
}
