import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readRun } from '../../../engine/storage/run/run-folder.js';
import { reconstruct, simulate, train } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import {
  launch,
  stepsOf,
  succeed,
  tinyScan,
  tinyScanFlags,
  traceOf,
  until,
  writePhantoms,
} from '../../support/processes.js';
import { hasSlurm, startSlurm } from '../../support/slurm.js';

describe.skipIf(!hasSlurm())('a sweep on Slurm', () => {
  const awkward = `it's "a" 50%j %a $HOME $(touch ran) new\nline é`;
  const cwd = join(scratchFolder(), awkward);
  mkdirSync(cwd);
  const images = writePhantoms(join(cwd, `${awkward}.npy`), 3);
  const grid = (out, ...flags) => ['sweep', `${awkward}.npy`, ...tinyScanFlags, '--out', out, '--slurm', ...flags];
  let slurm, place;

  beforeAll(async () => {
    slurm = await startSlurm(scratchFolder());
    place = { cwd, env: slurm.env };
  });
  afterAll(() => slurm?.stop());

  it('trains a grid in which one task is requeued in mid-run and one fails', async () => {
    const sbatch = ['--sbatch', 'partition=short', `comment=${awkward}`, '--threads', 1];
    const submitted = await succeed(grid('grid', '--grid', 'gamma=0.2,1e30', '--steps', 8, ...sbatch), place);
    const { folder, slurmJobs, tasks } = submitted;
    const [run, task] = [join(folder, tasks[0].name), `${slurmJobs[0]}_0`];
    expect(submitted.status).toBe('running');

    // Suspended, it cannot finish before the requeue. Slurm wakes a task before it sends SIGTERM.
    await until(() => stepsOf(run) >= 2);
    process.kill((await readRun(run)).holder.pid, 'SIGSTOP');
    expect(slurm.ask('scontrol', 'show', 'job', task)).toContain(`Comment=${awkward}`);
    slurm.ask('scontrol', 'requeue', task);
    await until(() => traceOf(run).at(-1).type === 'end');
    expect(traceOf(run).at(-1).reason).toBe('stopped');

    const unbroken = join(scratchFolder(), 'unbroken');
    const waiting = launch(['sweep', '--gather', 'grid', '--wait', '--json'], place);
    await train({ images: [images], ...tinyScan, gamma: 0.2, steps: 8, threads: 1, out: unbroken });
    const { code, stdout } = await waiting.ended;
    expect([code, JSON.parse(stdout).tasks]).toMatchObject([
      1,
      [
        { status: 'finished', figures: { steps: 8 } },
        { status: 'failed', message: expect.stringContaining('diverged') },
      ],
    ]);
    expect(traceOf(run)).toEqual(traceOf(unbroken));
    expect(slurm.ask('scontrol', 'show', 'job', task)).toMatch(/JobState=COMPLETED.*Restarts=1/s);
    const log = readFileSync(join(folder, 'logs', '0.log'), 'utf8');
    expect(log.match(/^(Task |start |step 1 )/gm)).toEqual(['Task ', 'start ', 'step 1 ', 'Task ']);

    const again = await launch(['sweep', '--resume', 'grid', '--slurm', '--sbatch', 'hold'], place).ended;
    expect(again.stderr).toContain('Submitted 1 of 2 tasks');
    const andAgain = await succeed(['sweep', '--resume', 'grid', '--slurm'], place);
    expect(andAgain.tasks.map(({ status }) => status)).toEqual(['finished', 'queued']);
    expect(andAgain.slurmJobs).toHaveLength(2);
    expect(readdirSync(cwd, { recursive: true }).filter((path) => /(^|\/)ran$/.test(path))).toEqual([]);
  });

  it('reconstructs shards, and the last task joins them with nobody waiting', async () => {
    const [scan, whole, volume] = ['scan.npz', 'whole.npy', 'joined.npy'].map((name) => join(cwd, name));
    await simulate({ images: [writePhantoms(join(cwd, 'many.npy'), 20)], ...tinyScan, out: scan });
    const flags = ['--regularizer', 'fbp', '--volume', 'joined.npy', '--slurm', '--at-once', 2];
    await succeed(['sweep', '--scan', 'scan.npz', '--shards', 2, '--out', 'shards', ...flags], place);
    await reconstruct({ scan, regularizer: 'fbp', out: whole });
    await until(() => existsSync(volume), 100);
    expect(readFileSync(volume).equals(readFileSync(whole))).toBe(true);
  });

  it("passes on sbatch's refusal, and keeps the sweep for another try", async () => {
    const out = 'back\\slash';
    const args = grid(out, '--grid', 'seed=0', '--steps', 0, '--sbatch', 'partition=absent');
    expect(await launch(args, place).ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/invalid partition.*--resume/is),
    });
    expect((await succeed(['sweep', '--resume', out, '--slurm', '--wait'], place)).status).toBe('finished');
    expect(readFileSync(join(cwd, out, 'logs', 'all.log'), 'utf8')).toContain('Task 0_seed=0');
  });
});
