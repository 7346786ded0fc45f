/** Training with no true images: `--target views`. */
import { copyFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { misfitOn } from '../../../engine/bilevel/loss.js';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { mean, range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { createStack, joinStacks } from '../../../engine/core/stack.js';
import { drawnObject } from '../../../engine/drawing/objects.js';
import * as tomaid from '../../../engine/index.js';
import { leaveOut, ringOffsets } from '../../../engine/jobs/training/left-out.js';
import { fallOfMisfit } from '../../../engine/jobs/training/watchers.js';
import { applyForward, createForward } from '../../../engine/operators/forward.js';
import { createScanFile } from '../../../engine/scans/scan-file.js';
import { readRunPreview } from '../../../engine/storage/run/run-folder.js';
import { cpu, normals, relativeError, scopeOn } from '../../support/backends.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, root, writeStack } from '../../support/jobs.js';
import { launch, succeed, traceOf } from '../../support/processes.js';
import { hasTensorflow } from '../../support/tensorflow.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const scope = scopeOn(cpu);
const side = 40;
const geometry = parallelGeometry(side, side, 32, 56);
const objects = (count, seed) =>
  joinStacks(range(count).map((i) => drawnObject(side, new Random(seed, i), ['pores'])(0)));

function scanned(images) {
  const clean = applyForward(cpu, createForward(scope, geometry), images);
  const noise = normals(clean.data.length, new Random(images.slices), 0.5);
  return { ...clean, data: clean.data.map((value, ray) => value + noise[ray]) };
}

async function writeScan(name, sinograms) {
  const writer = await createScanFile(at(name), { slices: sinograms.slices, rows: side, columns: side, geometry });
  await writer.append(sinograms);
  await writer.finish();
  return at(name);
}

const base = { scans: [at('scan.npz')], target: 'views' };
/** So few rays show a gain beyond their noise only where the start leaves much to gain. Here its weight is far too low. */
const gamma = 0.05;
const guided = {
  ...base,
  gamma,
  model: 'guided',
  start: at('start.safetensors'),
  hidden: '8',
  cropSteps: 96,
  steps: 1,
};
const brief = { ...base, slices: 3, validationSlices: 2, cropSteps: 4, steps: 1 };
const modelOf = (run) => tomaid.loadRegularizer(run);

let whole;
beforeAll(async () => {
  await writeScan('scan.npz', scanned(objects(14, 1)));
  copyFileSync(join(root, 'assets/regularizers/foe.safetensors'), guided.start);
  whole = await tomaid.train({ ...guided, out: at('whole') });
});

describe('a training on left-out views', () => {
  it('descends on windows, proves a step on whole slices, and validates on slices that it kept apart', async () => {
    const { trace, config } = await tomaid.readRun(whole.run);
    const lines = trace.filter(({ type }) => type !== 'trial');
    expect(lines.map(({ type, step }) => `${type} ${step}`).join()).toBe(
      'crops -1,crops 0,prediction 0,start 0,step 1,prediction 1,end 1',
    );
    expect(lines[4].upper).toBeLessThan(lines[3].loss);
    expect(whole.validationGain).toBe(lines.findLast(({ kept }) => kept).gain);
    const frames = [...config.training, ...config.validation].map(({ frame }) => frame);
    expect([config.validation.length, frames.sort((a, b) => a - b)]).toEqual([3, range(14)]);
    expect(await readRunPreview(whole.run)).toMatchObject({ source: 'validation', reference: 'start' });
  });

  it('comes closer than its start to true images that it never saw', async () => {
    const truth = objects(6, 2);
    const scoreOf = async (regularizer) => {
      const { images } = await tomaid.reconstructArrays(geometry, scanned(truth), regularizer, { weight: 'trained' });
      return tomaid.psnr(images, truth);
    };
    const [before, after] = [await modelOf(join(whole.run, 'start.safetensors')), await modelOf(whole.run)];
    expect(await scoreOf(after)).toBeGreaterThan((await scoreOf(before)) + 0.5);
  });

  it('ends with the same bits after it is killed in each stage, though its start has gone', async () => {
    const [run, start] = [at('killed'), at('passing.safetensors')];
    copyFileSync(guided.start, start);
    const flags = ['--target', 'views', '--model', 'guided', '--hidden', 8, '--crop-steps', 96, '--steps', 1];
    let args = ['train', '--scans', ...base.scans, ...flags, '--gamma', gamma, '--start', start, '--out', run];
    // Before the first checkpoint, in the middle of a group's turn, and in MAID.
    for (const lines of [0, 2, 4]) {
      const { child, ended, reaches } = launch(args);
      await reaches(() => existsSync(run) && traceOf(run).length >= lines);
      child.kill('SIGKILL');
      expect((await ended).signal).toBe('SIGKILL');
      rmSync(start, { force: true });
      args = ['train', '--resume', run];
    }
    await succeed(args);
    expect(traceOf(run)).toEqual(traceOf(whole.run));
    expect((await modelOf(run)).parameters).toEqual((await modelOf(whole.run)).parameters);
  });

  it('keeps its start, and says so, where the steps do harm', async () => {
    const options = { ...brief, model: 'guided', start: 'guided', learningRate: 0.5, cropSteps: 8, steps: 0 };
    const result = await tomaid.train({ ...options, out: at('harm') });
    expect(result).toMatchObject({ validationGain: 0, message: expect.stringContaining('keeps its start') });
    const { parameters, subject } = await modelOf('guided');
    expect(await modelOf(result.run)).toMatchObject({ parameters, subject });
  });

  it('judges what it has learned when a limit ends it between two looks, and knows what that was', async () => {
    const options = { ...base, gamma, slices: 6, cropSteps: 288, warmup: 0, budget: 2200 };
    const { run, reason, validationGain } = await tomaid.train({ ...options, out: at('limited') });
    expect((await tomaid.readRun(run)).trace.map(({ type }) => type)).toEqual(['crops', 'prediction', 'end']);
    expect([reason, validationGain > 0, (await modelOf(run)).subject]).toEqual(['budget', true, 'materials']);
  });

  it('holds the start that its preset gives', async () => {
    const startOf = async (name, options) => {
      const { run } = await tomaid.train({
        ...brief,
        gamma: 0.3,
        cropSteps: 1,
        steps: 0,
        solver: 'lbfgs',
        ...options,
        out: at(name),
      });
      return (await modelOf(join(run, 'start.safetensors'))).parameters;
    };
    expect(await startOf('paper', { preset: 'paper' })).toEqual(await startOf('random', { start: 'random' }));
  });

  it("trains a user's own model on a fan with photon weights, and sweeps", async () => {
    const images = [await writeStack(at('objects.npy'), objects(5, 3))];
    const fan = { scale: 'none', views: 32, bins: 56, photons: 3000, opticalDepth: 4, beam: 'fan' };
    const { out } = await tomaid.simulate({ images, ...fan, out: at('fan.npz') });
    const [model, hooks] = [join(root, 'examples/grouped.js'), listener()];
    const result = await tomaid.train({ ...brief, scans: [out], model, out: at('own') }, hooks);
    expect([result.steps, hooks.notes()]).toEqual([1, expect.stringContaining('weighted by its photons')]);
    expect(result.validationGain).toBeGreaterThan(0);
    const { tasks, table } = await tomaid.sweep({ ...brief, steps: 0, grid: ['start=foe,designed'], out: at('sweep') });
    expect(tasks.map(({ status }) => status)).toEqual(['finished', 'finished']);
    expect(readFileSync(table, 'utf8')).toContain('validationGain');
  });

  it("takes short steps from a start that knows the scan's subject", async () => {
    const rateFrom = async (start) =>
      (await tomaid.planTraining({ ...base, model: 'guided', start })).settings.learningRate;
    expect([await rateFrom('materials'), await rateFrom('guided')]).toEqual([0.006, 0.025]);
  });

  it.each([
    [{ validationSlices: 14 }, /14 slice\(s\) in .*scan\.npz, and 14 must be kept apart/],
    [{ keepViews: 6 }, /scan\.npz has only 6 views/],
    [{ model: 'tv' }, /--target views is for smooth models/],
    [{ model: 'lpd' }, /--target views is for smooth models/],
    [{ noiseModel: 'unweighted' }, /filled in/],
    [{ references: [at('scan.npz')] }, /Leave --references out/],
    [{ noiseRange: 2 }, /--noise-range is for crops of true images/],
    [{ scans: undefined, images: [at('scan.npz')] }, /--target views goes with --scans/],
  ])('refuses %o', (options, message) => expect(tomaid.planTraining({ ...base, ...options })).rejects.toThrow(message));
});

it.skipIf(!(await hasTensorflow()))('the backends agree on a training on left-out views', async () => {
  const losses = [];
  for (const backend of ['cpu', 'tensorflow']) {
    const { run } = await tomaid.train({ ...brief, start: 'foe', gamma: 0.3, steps: 0, backend, out: at(backend) });
    losses.push((await tomaid.readRun(run)).trace.flatMap(({ loss, misfit }) => loss ?? misfit ?? []));
  }
  expect(relativeError(...losses)).toBeLessThan(2e-3);
});

describe('the views that are left out', () => {
  const images = objects(2, 4);
  const forward = createForward(scope, geometry);
  const clean = applyForward(cpu, forward, images);

  it('are none of those that are kept, in the order of their angles, and each has its turn', () => {
    const shuffled = { ...geometry, angles: new Random(1).shuffled(geometry.angles) };
    const views = { geometry: shuffled, sinograms: clean, offsets: createStack(2, 1, 56) };
    for (const phase of range(4)) {
      const { forward: kept, measurements, leftOut } = leaveOut(scope, views, phase);
      expect(leftOut.forward.geometry.angles).toEqual(geometry.angles.filter((_, view) => view % 4 === phase));
      expect(measurements.weights[0]).toBeCloseTo(Math.sqrt(4 / 3), 6);
      expect(kept.geometry.angles).toEqual(geometry.angles.filter((_, view) => view % 4 !== phase));
    }
  });

  it('lose the offsets that draw rings, which a lost view does not sway', () => {
    const offsets = normals(2 * 56);
    const isLost = (ray) => Math.floor(ray / 56) % 32 === 5;
    const data = clean.data.map((value, ray) =>
      isLost(ray) ? 99 : value + offsets[(ray >= 32 * 56) * 56 + (ray % 56)],
    );
    const sinograms = { ...clean, data, weights: data.map((_, ray) => Number(!isLost(ray))) };
    const { leftOut } = leaveOut(scope, {
      geometry,
      sinograms,
      offsets: ringOffsets(scope, forward, sinograms, images),
    });
    expect(relativeError(leftOut.measurements.data, applyForward(cpu, leftOut.forward, images).data)).toBeLessThan(
      1e-5,
    );
  });
});

it("the standard error of a misfit's fall is the deviation that it has over draws of the noise", () => {
  const [from, to, forward] = [objects(1, 5), objects(1, 6), createForward(scope, geometry)];
  const clean = applyForward(cpu, forward, from);
  const draws = range(200).map((seed) => {
    const data = normals(clean.data.length, new Random(seed), 0.5).map((noise, ray) => clean.data[ray] + noise);
    return fallOfMisfit(scope, misfitOn(scope, { forward, measurements: { ...clean, data } }), from, to, 0.5);
  });
  const middle = mean(draws.map(({ fall }) => fall));
  const deviation = Math.sqrt(mean(draws.map(({ fall }) => (fall - middle) ** 2)));
  expect(Math.abs(deviation / draws[0].standardError - 1)).toBeLessThan(0.15);
});
