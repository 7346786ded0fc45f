/** Slurm's commands. No shell reads a user's text: paths reach the job's script as its arguments. */
import { execFile } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, InputError, messageOf, TomaidError } from '../../core/errors.js';
import { packagePath } from '../../core/package-root.js';
import { writeAtomically } from '../../formats/files/atomic-file.js';
import { sweepFiles } from '../../storage/sweep/sweep-folder.js';
import { knownMethods } from '../../methods/methods.js';
import type { SweepOptions } from './options.js';

/** With `exec`, Slurm's SIGTERM reaches Tomaid itself. A requeued task runs the same line, and so carries on. */
const script = '#!/bin/sh\nexec "$@" --index "$SLURM_ARRAY_TASK_ID"\n';

/** These would break the link between the array and the sweep. */
const reserved = ['array', 'chdir', 'clusters', 'parsable', 'test-only', 'wait', 'wrap'];

export function sbatchFlags({ sbatch = [] }: SweepOptions): string[] {
  return sbatch.map((text) => {
    const option = text.replace(/^--/, '');
    const name = /^([a-z][a-z-]+)(=|$)/.exec(option)?.[1];
    if (!name) throw new InputError(`--sbatch ${text}: give a long option of sbatch, such as partition=short.`);
    if (reserved.includes(name))
      throw new InputError(`--sbatch ${text}: a sweep cannot take sbatch's --${name}. Leave it out.`);
    return `--${option}`;
  });
}

class SlurmMissing extends InputError {}

async function slurm(command: string, args: readonly string[]): Promise<string> {
  // A user's SQUEUE_STATES or SQUEUE_PARTITION would hide tasks.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SQUEUE_')));
  try {
    return (await promisify(execFile)(command, args, { env })).stdout;
  } catch (error) {
    if (codeOf(error) === 'ENOENT')
      throw new SlurmMissing(`${command} was not found. Run this on a cluster's login node, or leave out --slurm.`);
    throw new TomaidError((error as { stderr?: string }).stderr?.trim() || messageOf(error));
  }
}

/** `0-3,7` for 0, 1, 2, 3 and 7. */
function rangesOf(indices: readonly number[]): string {
  const firsts = indices.filter((index) => !indices.includes(index - 1));
  const lasts = indices.filter((index) => !indices.includes(index + 1));
  return firsts.map((first, i) => (first === lasts[i] ? first : `${first}-${lasts[i]}`)).join();
}

/** Slurm reads % as a pattern, unless the path has a backslash: then it knows no patterns, and the tasks share a log. */
function logPattern(folder: string): string {
  if (folder.includes('\\')) return join(folder.replaceAll('\\', '\\\\'), sweepFiles.logs, 'all.log');
  return join(folder.replaceAll('%', '%%'), sweepFiles.logs, '%a.log');
}

/** Submits some tasks of a sweep, and returns the job's id. `folder` is absolute. */
export async function submitArray(folder: string, indices: readonly number[], given: SweepOptions): Promise<string> {
  const { atOnce, backend, threads } = given;
  const scriptPath = join(folder, sweepFiles.logs, 'task.sh');
  await mkdir(join(folder, sweepFiles.logs), { recursive: true });
  await writeAtomically(scriptPath, script, { replace: true });
  const flags = [
    ...['--parsable', '--job-name=tomaid', '--requeue', `--array=${rangesOf(indices)}${atOnce ? `%${atOnce}` : ''}`],
    ...[`--chdir=${folder}`, `--output=${logPattern(folder)}`, '--open-mode=append'],
    ...(threads ? [`--cpus-per-task=${threads}`] : []),
    ...sbatchFlags(given),
  ];
  const modelFiles = knownMethods().flatMap(({ file }) => file ?? []);
  const task = [
    ...[process.execPath, packagePath('dist', 'main', 'cli', 'main.js'), 'sweep', '--resume', folder],
    ...(modelFiles.length > 0 ? ['--model-files', ...modelFiles] : []),
    ...(backend ? ['--backend', backend] : []),
    ...(threads ? ['--threads', String(threads)] : []),
  ];
  const answer = await slurm('sbatch', [...flags, scriptPath, ...task]);
  const job = /^(\d+)(;.*)?$/m.exec(answer)?.[1];
  if (!job) throw new TomaidError(`sbatch gave no job id. It said: ${answer.trim()}`);
  return job;
}

/** The tasks of these jobs that have not ended. There are none on a computer without Slurm. */
export async function tasksInQueue(jobs: readonly string[]): Promise<Set<number>> {
  if (jobs.length === 0) return new Set();
  const args = ['--noheader', '--array', '--all', `--jobs=${jobs.join()}`, '--format=%K'];
  const listed = await slurm('squeue', args).catch((error: unknown) => {
    // Slurm forgets a job some minutes after its end.
    if (error instanceof SlurmMissing || messageOf(error).includes('Invalid job id')) return '';
    throw error;
  });
  return new Set(listed.match(/^\d+$/gm)?.map(Number));
}

/** The cores that Slurm gave this task. Not every cluster hides the others. */
export function allottedThreads(): number | undefined {
  return Number(process.env.SLURM_CPUS_PER_TASK ?? process.env.SLURM_CPUS_ON_NODE) || undefined;
}
