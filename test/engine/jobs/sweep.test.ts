import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { InputError } from '../../../engine/core/errors.js';
import { range } from '../../../engine/core/numbers.js';
import { encodeCsv } from '../../../engine/reports/csv.js';
import { findImages, readRun, reconstruct, simulate, train } from '../../../engine/index.js';
import { sweep } from '../../../engine/jobs/sweep/sweep.js';
import { splitIntoShards } from '../../../engine/jobs/sweep/volume.js';
import { scratchFolder } from '../../support/folders.js';
import { launch, tinyScan, tinyScanFlags, traceOf, writePhantoms } from '../../support/processes.js';

const folder = scratchFolder();
const images = [writePhantoms(join(folder, 'images.npy'), 2)];
const common = { images, ...tinyScan, threads: 1 };
const fresh = (name = 'sweep') => join(scratchFolder(), name);
const statuses = ({ tasks }) => tasks.map(({ status }) => status);

/** Hooks that abort at the first event that passes a test. */
function abortingAt(test) {
  const controller = new AbortController();
  return { signal: controller.signal, onEvent: (event) => test(event) && controller.abort() };
}

describe('a grid', () => {
  it('trains every combination as `train` would, into run folders and one table', async () => {
    const [out, alone] = [fresh(), fresh('run')];
    const result = await sweep({ ...common, out, grid: ['gamma=0.1,0.2', 'rho-up=1.5,3'], steps: 1 });
    const { loss } = await train({ ...common, out: alone, gamma: 0.2, rhoUp: 1.5, steps: 1 });
    expect(result.status).toBe('finished');
    expect(traceOf(join(out, '2_gamma=0.2_rho-up=1.5'))).toEqual(traceOf(alone));
    const lines = readFileSync(result.table, 'utf8').trim().split('\r\n');
    expect(lines).toHaveLength(5);
    expect(lines[0]).toBe('name,gamma,rho-up,status,steps,loss,validationPsnr,budget,seconds,message');
    expect(lines[3]).toContain(`2_gamma=0.2_rho-up=1.5,0.2,1.5,finished,1,${loss},,`);
  });

  it('carries on where it was stopped, and leaves finished cells alone', async () => {
    const [out, alone] = [fresh(), fresh('run')];
    let saves = 0;
    const hooks = abortingAt(({ type, step }) => type === 'saved' && step === 1 && ++saves === 2);
    const stopped = await sweep({ ...common, out, grid: ['seed=0,1,2'], steps: 2, minutes: 60 }, hooks);
    expect([stopped.status, ...statuses(stopped)]).toEqual(['stopped', 'finished', 'stopped', 'waiting']);
    const resumed = await sweep({ resume: out });
    expect(statuses(resumed)).toEqual(['finished', 'finished', 'finished']);
    expect(resumed.tasks[0]).toEqual(stopped.tasks[0]);
    await train({ ...common, out: alone, seed: 1, steps: 2 });
    expect(traceOf(join(out, '1_seed=1'))).toEqual(traceOf(alone));
    const { minutes } = (await readRun(join(out, '1_seed=1'))).config.options;
    expect(minutes).toBe(60 - stopped.tasks[1].figures.seconds / 60);
  });

  it('goes on past a cell that fails, says why, and exits with 1', async () => {
    const args = ['sweep', ...images, ...tinyScanFlags, '--out', fresh(), '--grid', 'gamma=1e30,0.5', '--steps', 0];
    const { code, stdout } = await launch(args).ended;
    expect(code).toBe(1);
    expect(stdout).toMatch(/failed.*\n.*finished.*\n\n0_gamma=1e\+30 failed: .*diverged.*--resume/s);
  });

  it('takes paths as values, and tries again a cell that failed before it had a folder', async () => {
    const [out, other] = [fresh(), writePhantoms(fresh('a,b "c".npy'), 1, 7)];
    const options = { ...common, out, grid: [`validate=${other.replace(',', '\\,')}`], steps: 0 };
    await sweep(options, {
      onEvent: ({ message }) => message?.startsWith('Task') && renameSync(other, `${other}.gone`),
    });
    const [task] = (await sweep({ gather: out })).tasks;
    expect(task).toMatchObject({ name: '0_validate=a-b-c-.npy', status: 'failed', settings: { validate: other } });
    expect(task.message).toContain(other);
    renameSync(`${other}.gone`, other);
    expect((await sweep({ resume: out })).tasks[0].figures.validationPsnr).toBeGreaterThan(15);
  });

  it.each([
    [{ grid: ['gamma'] }, /give a setting and its values/],
    [{ grid: ['gama=1'] }, /no such setting/],
    [{ grid: ['gamma=1,-1'] }, /gamma=-1: Too small/],
    [{ grid: ['gamma=1,'] }, /gamma=: .*expected number/],
    [{ grid: ['seed=1,1.0'] }, /a value twice/],
    [{ grid: ['seed=1'], seed: 2 }, /seed is given twice/],
    [{ grid: ['seed=1', 'seed=2'] }, /seed is given twice/],
    [{ grid: [`seed=${range(40)}`, `steps=${range(40)}`] }, /1600 cells/],
    [{ grid: ['model=foe,learned-tv'], solver: 'lbfgs' }, /With model=learned-tv: .*must be pdhg/],
    [{ grid: ['start=designed,nowhere'] }, /With start=nowhere/],
    [{ grid: ['seed=1'], size: 'large' }, /--size/],
    [{ grid: ['seed=1'], weight: 2 }, /--weight does not go with --grid/],
    [{ grid: ['seed=1'], wait: true }, /go with --slurm/],
    [{ grid: ['seed=1'], slurm: true, sbatch: ['array=1-9'] }, /cannot take sbatch's --array/],
    [{ scan: 'scan.npz', shards: 2 }, /Images do not go with --scan/],
    [{}, /Give --grid/],
  ])('refuses bad options before it writes anything (%#)', async (options, reason) => {
    const out = fresh();
    const error = await sweep({ ...common, out, ...options }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(reason);
    expect(existsSync(out)).toBe(false);
  });

  it('says what is wrong with a folder, or with a computer that has no Slurm', async () => {
    const out = fresh();
    const args = ['sweep', ...images, '--out', out, '--grid', 'seed=0', '--slurm'];
    const { code, stderr } = await launch(args, { env: { ...process.env, PATH: scratchFolder() } }).ended;
    expect([code, stderr]).toEqual([2, expect.stringMatching(/sbatch was not found.*--resume/s)]);
    await expect(sweep({ ...common, out, grid: ['seed=0'] })).rejects.toThrow(/already exists.*--resume/);
    await expect(sweep({ resume: out, gamma: 1 })).rejects.toThrow('--gamma does not go with --resume');
    await expect(sweep({ resume: out, index: 1 })).rejects.toThrow('are 0 to 0');
    await expect(sweep({ resume: folder })).rejects.toThrow('is not a sweep');

    const path = join(out, 'sweep.json');
    const plan = readFileSync(path, 'utf8');
    writeFileSync(path, `\uFEFF${plan.replaceAll('\n', '\r\n')}`);
    expect(statuses(await sweep({ gather: out }))).toEqual(['waiting']);
    for (const [text, reason] of [
      [plan.replace('"format_version": 1', '"format_version": 2'), 'format version 2'],
      [plan.replace('0_seed=0', '../elsewhere'), 'is damaged'],
      [plan.slice(0, 50), 'not valid JSON'],
    ]) {
      writeFileSync(path, text);
      await expect(sweep({ gather: out })).rejects.toThrow(reason);
    }
  });
});

describe('a volume in shards', () => {
  const [scan, regularizer, whole] = ['scan.npz', 'run', 'whole.npy'].map((name) => join(folder, name));
  const method = { scan, regularizer, weight: 'auto', tolerance: 3e-3, threads: 1 };
  let unsharded;

  beforeAll(async () => {
    await simulate({ images: [writePhantoms(fresh('many.npy'), 36)], ...tinyScan, out: scan });
    await train({ ...common, out: regularizer, steps: 0 });
    unsharded = await reconstruct({ ...method, out: whole });
  });

  it('covers every slice once, in whole batches where there are enough', () => {
    for (const slices of [1, 7, 16, 33, 500]) {
      for (const count of range(Math.min(slices, 40))) {
        const shards = splitIntoShards(slices, count + 1, 16);
        expect(shards.flatMap(({ start, count }) => range(count).map((i) => start + i))).toEqual(range(slices));
        expect(shards.every((shard) => shard.count > 0)).toBe(true);
      }
    }
    expect(splitIntoShards(100, 3, 16).map(({ start }) => start)).toEqual([0, 32, 64]);
  });

  it('fits the weight once, resumes inside a shard, and gives the bits of `reconstruct`', async () => {
    const [out, copy] = [fresh(), fresh('run')];
    cpSync(regularizer, copy, { recursive: true });
    const hooks = abortingAt(({ task, done }) => task === 'Reconstructing shard-1' && done > 0);
    const stopped = await sweep({ ...method, regularizer: copy, out, shards: 2 }, hooks);
    expect(stopped.tasks).toMatchObject([{ status: 'finished' }, { status: 'stopped', figures: { done: 16 } }]);
    rmSync(copy, { recursive: true });

    const notes = [];
    const result = await sweep(
      { resume: out },
      { onEvent: ({ type, message }) => type === 'note' && notes.push(message) },
    );
    expect(notes).toEqual(['Task shard-1', 'Carrying on after 16 of 20 slices.']);
    expect(readFileSync(result.volume).equals(readFileSync(whole))).toBe(true);
    const [first, second] = result.tasks.map(({ figures }) => figures.done * figures.psnr);
    expect((first + second) / 36).toBeCloseTo(unsharded.psnr, 9);
    expect(readdirSync(out).filter((name) => name.startsWith('shard'))).toEqual([]);
    expect(await sweep({ resume: out })).toEqual(result);
  });

  it("joins into another format, with the scan's options passed on", async () => {
    const { volume } = await sweep({
      scan,
      regularizer: 'fbp',
      slices: '2:7',
      size: 24,
      format: 'dicom',
      shards: 3,
      out: fresh(),
    });
    expect((await findImages([volume])).series).toMatchObject([{ slices: 5, rows: 24 }]);
  });

  it('never overwrites, and refuses a scan that has changed', async () => {
    const [out, volume, own] = [fresh(), fresh('volume.npy'), fresh('scan.npz')];
    const options = { scan: own, regularizer: 'fbp', out, volume, shards: 2 };
    await simulate({ images, ...tinyScan, out: own });
    await expect(sweep({ ...options, shards: 3 })).rejects.toThrow('only 2 slices');
    await expect(sweep({ ...options, volume: whole })).rejects.toThrow('already exists');
    await sweep(
      options,
      abortingAt(({ message }) => message === 'Task shard-1'),
    );

    renameSync(own, `${own}.kept`);
    await simulate({ images, ...tinyScan, seed: 1, out: own });
    expect((await sweep({ resume: out })).tasks[1].message).toContain('has changed since this sweep began');
    renameSync(`${own}.kept`, own);
    mkdirSync(volume);
    await expect(sweep({ resume: out })).rejects.toThrow('already exists');
    rmSync(volume, { recursive: true });
    expect((await sweep({ gather: out })).volume).toBe(volume);
  });
});

it("keeps users' text as text in CSV", () => {
  const rows = [['=1+1', ' @x', '-a', -1, 'a,"b"\nc', undefined, true]];
  expect(encodeCsv(rows)).toBe(`'=1+1,' @x,'-a,-1,"a,""b""\nc",,true\r\n`);
});
