import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statfsSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { readRun, readRunRegularizer } from '../../engine/storage/run/run-folder.js';
import { scratchFolder } from '../support/folders.js';
import { hasProgram } from '../support/needs.js';
import { launch, stepsOf, succeed, tinyScanFlags, traceOf, writePhantoms } from '../support/processes.js';

const folder = scratchFolder();
const images = writePhantoms(join(folder, 'images.npy'), 3);
const [twoSteps, fourSteps] = ['two', 'four'].map((name) => join(folder, name));

const begin = (out, ...flags) => ['train', images, ...tinyScanFlags, '--threads', 1, '--out', out, ...flags];
const resume = (run, steps = 4) => ['train', '--resume', run, '--steps', steps, '--threads', 1];
const newRun = () => join(scratchFolder(), 'run');
const modelOf = (run) => readFileSync(join(run, 'regularizer.safetensors'));

function copyOfTwoSteps(run = newRun()) {
  cpSync(twoSteps, run, { recursive: true });
  return run;
}

async function expectFailure(args, exitCode, reason, options) {
  const { code, stderr } = await launch(args, options).ended;
  expect(stderr).toMatch(reason);
  expect(stderr).not.toMatch(/not foreseen|\n\s+at /);
  expect(code).toBe(exitCode);
  return stderr;
}

async function expectToCarryOn(run) {
  await succeed(resume(run));
  expect(traceOf(run)).toEqual(traceOf(fourSteps));
}

beforeAll(() => Promise.all([succeed(begin(twoSteps, '--steps', 2)), succeed(begin(fourSteps, '--steps', 4))]));

describe('a signal', () => {
  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('%s stops a run cleanly, and --resume carries it on', async (signal, exitCode) => {
    const [run, unbroken] = [newRun(), newRun()];
    const { child, ended, reaches } = launch(begin(run, '--steps', 1000));
    await reaches(() => stepsOf(run) >= 1);
    child.kill(signal);
    expect(await ended).toMatchObject({ code: exitCode, stdout: expect.stringContaining('tomaid train --resume') });
    expect((await readRun(run)).status).toBe('stopped');
    const steps = stepsOf(run) + 1;
    await Promise.all([succeed(resume(run, steps)), succeed(begin(unbroken, '--steps', steps))]);
    expect(traceOf(run)).toEqual(traceOf(unbroken));
  });
});

describe('a full disk', () => {
  /** A small tmpfs where we may mount one, and otherwise a limit on the size of files. */
  function diskWithRoomFor(bytes) {
    const disk = join(scratchFolder(), 'disk');
    mkdirSync(disk);
    const isMounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', disk]).status === 0;
    if (isMounted) onTestFinished(() => void spawnSync('umount', [disk]));
    const [run, ballast] = [copyOfTwoSteps(join(disk, 'run')), join(disk, 'ballast')];
    const { bavail, bsize } = statfsSync(disk);
    writeFileSync(ballast, Buffer.alloc(isMounted ? bavail * bsize - bytes : 0));
    const through = isMounted ? [] : ['sh', '-c', `ulimit -f ${bytes / 512}; exec "$@"`, 'sh'];
    return { run, through, makeRoom: () => rmSync(ballast) };
  }

  it.each([
    ['a checkpoint', 32_768],
    ['anything', 0],
  ])('without room for %s says so, keeps the model, and resumes once there is room', async (_, bytes) => {
    const { run, through, makeRoom } = diskWithRoomFor(bytes);
    await expectFailure(resume(run), 1, /the disk is full|larger than this disk/, { through });
    expect((await readRunRegularizer(run)).parameters).toEqual((await readRunRegularizer(twoSteps)).parameters);
    expect(readdirSync(run, { recursive: true }).sort()).toEqual(readdirSync(twoSteps, { recursive: true }).sort());
    makeRoom();
    await expectToCarryOn(run);
  });

  it.skipIf(!hasProgram('prlimit'))('leaves no half line in the trace', async () => {
    const run = newRun();
    // After these steps the trace is longer than the config and the model, which are written before its next line.
    await succeed(begin(run, '--steps', 8));
    const before = traceOf(run).slice(0, -1);
    const through = ['prlimit', `--fsize=${readFileSync(join(run, 'trace.jsonl')).lastIndexOf('{') + 20}`];
    await expectFailure(resume(run, 9), 1, /trace\.jsonl: the file is larger than/, { through });
    expect(readFileSync(join(run, 'trace.jsonl'), 'utf8')).toMatch(/}\n$/);
    expect(traceOf(run)).toEqual(before);
  });
});

describe('a checkpoint', () => {
  function damage(run, count, change) {
    for (const name of readdirSync(join(run, 'checkpoints')).sort().slice(-count)) {
      const path = join(run, 'checkpoints', name);
      writeFileSync(path, change(readFileSync(path)));
    }
    return run;
  }

  it.each([
    ['is cut short', (bytes) => bytes.subarray(0, bytes.length >> 1)],
    ['has zeros in its middle', (bytes) => bytes.fill(0, bytes.length - 8192, bytes.length - 4096)],
  ])('that %s is passed over for the one before', async (_, change) => {
    const run = damage(copyOfTwoSteps(), 1, change);
    const { code, stderr } = await launch(resume(run)).ended;
    expect([code, stderr]).toEqual([0, expect.stringMatching(/damaged checkpoint.*\d+\.safetensors/)]);
    expect(traceOf(run)).toEqual(traceOf(fourSteps));
  });

  const newer = (bytes) =>
    Buffer.from(bytes.toString('latin1').replace('format_version\\":1', 'format_version\\":9'), 'latin1');

  it.each([
    ['is damaged like the one before', 2, () => '', 1, /Every checkpoint .* is damaged.*best model is kept/],
    ['comes from a newer release', 1, newer, 2, /tomaid: .*format version 9.*Update Tomaid/],
  ])('that %s ends the run, with nothing overwritten', async (_, count, change, exitCode, reason) => {
    const run = damage(copyOfTwoSteps(), count, change);
    await expectFailure(resume(run), exitCode, reason);
    expect([modelOf(run), traceOf(run)]).toEqual([modelOf(twoSteps), traceOf(twoSteps)]);
  });
});

describe('a source file', () => {
  it.each([
    ['has changed', () => writePhantoms(images, 3, 1)],
    ['has been moved or deleted', () => rmSync(images)],
  ])('that %s is named, and the run carries on once it is back', async (how, change) => {
    const run = copyOfTwoSteps();
    change();
    await expectFailure(resume(run), 1, `${images} ${how} since this run began`).finally(() =>
      writePhantoms(images, 3),
    );
    expect([modelOf(run), traceOf(run)]).toEqual([modelOf(twoSteps), traceOf(twoSteps)]);
    await expectToCarryOn(run);
  });
});

describe('a second process on a run', () => {
  async function suspendedInMidRun() {
    const run = copyOfTwoSteps();
    const first = launch(resume(run, 1000));
    await first.reaches(() => stepsOf(run) >= 3);
    first.child.kill('SIGSTOP');
    return { run, first };
  }

  it('is turned away, and the first goes on undisturbed', async () => {
    const { run, first } = await suspendedInMidRun();
    await expectFailure(resume(run), 2, `is being trained by process ${first.child.pid}`);
    await expectFailure(begin(run), 2, /already exists.*--resume/);
    first.child.kill('SIGCONT');
    await first.reaches(() => stepsOf(run) > 4);
    first.child.kill('SIGINT');
    expect((await first.ended).code).toBe(130);
    const expected = traceOf(fourSteps).slice(0, -1);
    expect(traceOf(run).slice(0, expected.length)).toEqual(expected);
  });

  it("takes over when the first one's lock has lapsed, and the first then ends without a trace", async () => {
    const { run, first } = await suspendedInMidRun();
    const lock = readdirSync(run).find((name) => name.startsWith('lock.'));
    utimesSync(join(run, lock), 0, 0);
    await succeed(resume(run, stepsOf(run) + 1));
    const trace = traceOf(run);
    first.child.kill('SIGCONT');
    expect(await first.ended).toMatchObject({ code: 1, stderr: expect.stringContaining('has taken over this run') });
    expect(traceOf(run)).toEqual(trace);
  });
});

describe('a solver', () => {
  it('that diverges fails the run, which keeps the model from before', async () => {
    const run = newRun();
    await expectFailure(begin(run, '--fixed', '--alpha', 1e30, '--steps', 5), 1, /solver diverged/);
    expect(traceOf(run).at(-1)).toMatchObject({ reason: 'failed', message: expect.stringContaining('diverged') });
    const { outcome } = await succeed(['export', run, '--out', join(run, 'best.safetensors')]);
    expect(outcome.loss).toBe(traceOf(run).find(({ type }) => type === 'start').loss);
  });

  it("at float32's floor ends the run, with the lowest loss as its model", async () => {
    const run = newRun();
    // Nine parameters under a strong ridge are soon so near their best that float32 can show no further decrease.
    const result = await succeed(begin(run, '--filters', 1, '--filter-size', 3, '--ridge', 100, '--steps', 1000));
    expect(stepsOf(run)).toBeGreaterThan(0);
    expect(result).toMatchObject({ reason: 'floor', message: expect.stringContaining('accuracy floor') });
    const losses = traceOf(run).flatMap(({ type, loss }) => (type === 'start' || type === 'step' ? loss : []));
    expect((await readRunRegularizer(run)).outcome.loss).toBe(Math.min(...losses));
  });
});
