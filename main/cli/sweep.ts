/** `tomaid sweep`, and its table in words. */
import { join } from 'node:path';
import { sweepFiles } from '../../engine/storage/sweep/sweep-folder.js';
import { sweep, type SweepOptions, type SweepResult } from '../../engine/jobs/sweep/sweep.js';
import { tableOf } from '../../engine/jobs/sweep/gather.js';
import type { Command } from './command.js';
import { quoted, table } from './text.js';

function nextStep({ status, folder, volume, slurmJobs }: SweepResult): string[] {
  if (status === 'finished') return volume ? [`Joined the shards into ${volume}`] : [];
  if (status === 'running') return [`See how far it is with: tomaid sweep --gather ${quoted(folder)}`];
  const resume = `Carry on with: tomaid sweep --resume ${quoted(folder)}`;
  return slurmJobs.length > 0
    ? [`Slurm's logs are in ${join(folder, sweepFiles.logs)}`, `${resume} --slurm`]
    : [resume];
}

function swept(result: SweepResult): string {
  const [headings, ...lines] = tableOf(result).map((line) =>
    line.slice(0, -1).map((value) => String(typeof value === 'number' ? Number(value.toPrecision(6)) : (value ?? ''))),
  );
  const failures = result.tasks.filter(({ status }) => status === 'failed');
  return [
    table(headings, lines),
    '',
    ...failures.map(({ name, message }) => `${name} failed: ${message}`),
    `The table is ${result.table}`,
    ...nextStep(result),
  ].join('\n');
}

export const sweepCommand: Command = {
  name: 'sweep',
  argument: '[images...]',
  summary: 'Train a grid of settings, or reconstruct a scan in shards: here, or on a Slurm cluster.',
  options: sweep.options,
  async run(options, hooks) {
    const given = options as SweepOptions;
    const result = await sweep(given, hooks);
    // One task of an array answers only for itself.
    const isIncomplete = given.index === undefined && (result.status === 'failed' || result.status === 'stopped');
    if (isIncomplete) process.exitCode ||= 1;
    return { result, text: swept(result) };
  },
};
