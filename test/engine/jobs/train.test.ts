import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { mean } from '../../../engine/core/numbers.js';
import { parameterCount, shapesOf } from '../../../engine/core/parameters.js';
import { readRunPreview } from '../../../engine/storage/run/run-folder.js';
import {
  evaluate,
  exportRun,
  InputError,
  loadRegularizer,
  openScan,
  planTraining,
  readRegularizer,
  readRun,
  reconstruct,
  simulate,
  train,
} from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, smallScan, writeStack } from '../../support/jobs.js';
import { dataPath, hasData } from '../../support/needs.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const images = [at('patient-A.npy')];
const others = [at('patient-B.npy')];
const base = { images, ...smallScan };
const linesOf = async (run, type) => (await readRun(run)).trace.filter((line) => line.type === type);
const psnrOf = async (regularizer, options = smallScan) =>
  (await evaluate({ images: others, regularizer, ...options })).results.map(({ psnr }) => psnr);

beforeAll(async () => {
  await writeStack(images[0], phantoms(6, 32, 1));
  await writeStack(others[0], phantoms(2, 32, 2));
});

describe('bilevel training', () => {
  it.each([
    ['foe', 'default'],
    ['foe', 'paper'],
    ['icnn', 'default'],
    ['icnn', 'paper'],
    ['learned-tv', 'default'],
  ])('lowers the loss of %s at every step, with the %s preset', async (model, preset) => {
    const result = await train({ ...base, model, preset, slices: 2, steps: 3, out: at(`${model}-${preset}`) });
    const [start] = await linesOf(result.run, 'start');
    const steps = await linesOf(result.run, 'step');
    expect(steps.map(({ step }) => step)).toEqual([1, 2, 3]);
    steps.forEach((line, i) => {
      const before = steps[i - 1] ?? start;
      expect(line.upper).toBeLessThan(before.loss);
      expect(line.budget).toBeGreaterThan(before.budget);
      expect(line.certified).toBe(false);
    });
    expect(result).toMatchObject({ reason: 'steps', steps: 3, loss: steps[2].loss, bounds: 'estimated' });
  });

  it('warms up on a few slices, validates, and exports a file that beats FBP and names nobody', async () => {
    const { run } = await train({ ...base, validate: others, warmup: 5, warmupSlices: 2, steps: 2, out: at('whole') });
    expect((await linesOf(run, 'warmup')).map(({ step, slices }) => [step, slices])).toEqual(
      [-4, -3, -2, -1, 0].map((step) => [step, 2]),
    );
    expect(await readRunPreview(run)).toMatchObject({ step: 2, source: 'validation' });

    const { out } = await exportRun({ run, out: at('whole.safetensors') });
    const { parameters, setup, outcome } = await readRegularizer(out);
    expect(Math.abs(mean(parameters.K.data.subarray(25, 50)))).toBeLessThan(1e-6);
    expect(setup).toMatchObject({ task: 'ct', noise: smallScan.noise, scaling: 'minmax' });
    expect(outcome.validationPsnr).toBe((await linesOf(run, 'validation')).at(-1).psnr);
    expect(readFileSync(out, 'latin1')).not.toMatch(/patient|tomaid-test/);
    const [fbp, foe] = await psnrOf(['fbp', out]);
    expect(foe).toBeGreaterThan(fbp + 2);
  });

  it.each([
    ['denoising', { images, task: 'denoise' }],
    ['CT with a large μ_g', { ...base, ridge: 1 }],
  ])('certifies the bounds of %s, up to the exported file', async (name, options) => {
    const { run } = await train({ ...options, slices: 2, steps: 1, out: at(name) });
    expect((await linesOf(run, 'step'))[0].certified).toBe(true);
    expect((await exportRun({ run, out: at(`${name}.safetensors`) })).outcome.bounds).toBe('certified');
  });

  it('keeps α, ε and δ as given when fixed, and spends what the plain piggyback is told to', async () => {
    const given = { alpha: 0.01, epsilon: 0.02, delta: 0.03 };
    const { run } = await train({
      ...base,
      ...given,
      model: 'learned-tv',
      iterations: 30,
      slices: 2,
      steps: 3,
      out: at('fixed'),
    });
    const steps = await linesOf(run, 'step');
    for (const line of steps) expect(line).toMatchObject(given);
    expect(steps[2].budget - steps[1].budget).toBe(60);
  });

  it('stays within a budget, and resumes under new limits only', async () => {
    const { run, reason, budget } = await train({ ...base, slices: 2, budget: 700, out: at('budget') });
    expect(reason).toBe('budget');
    expect(budget).toBeLessThanOrEqual(700);
    const taken = (await linesOf(run, 'step')).length;
    await expect(train({ resume: run, gamma: 3 })).rejects.toThrow(/keeps --gamma/);
    expect(await train({ resume: run, steps: taken + 2 })).toMatchObject({ reason: 'steps', steps: taken + 2 });
  });

  it('fails where it can take no step, and keeps its start', async () => {
    // Two iterations bring no solve near enough to prove anything.
    const options = { ...base, slices: 2, maxIterations: 2, out: at('stuck') };
    await expect(train(options)).rejects.toThrow(/could take no step/);
    expect((await readRun(options.out)).status).toBe('failed');
    expect((await exportRun({ run: options.out, out: at('stuck.safetensors') })).outcome.steps).toBe(0);
  });

  it('shortens a step at which a solver diverges', async () => {
    const { run, steps } = await train({
      ...base,
      slices: 2,
      direction: 'gradient',
      alpha: 1e22,
      steps: 1,
      out: at('wild'),
    });
    expect([(await linesOf(run, 'diverged')).length > 0, steps]).toEqual([true, 1]);
  });

  it.each([
    ['foe', { filters: 6, filterSize: 7 }, { K: [6, 1, 7, 7] }],
    ['icnn', { filters: 4, filterSize: 3, hidden: 2 }, { V: [4, 1, 3, 3], W: [2, 4, 3, 3] }],
    ['learned-tv', { filters: 4, filterSize: 3 }, { K: [4, 1, 3, 3] }],
  ])('trains a %s of other sizes, which its file then tells', async (model, sizes, shapes) => {
    const { run } = await train({ ...base, model, ...sizes, slices: 1, steps: 1, out: at(`sized-${model}`) });
    expect(shapesOf((await loadRegularizer(run)).parameters)).toEqual(shapes);
    const [{ parameters }] = (await evaluate({ ...base, images: others, regularizer: [run], maxIterations: 20 }))
      .results;
    expect(parameters).toBe(parameterCount(shapes));
  });

  it.each([
    [{ model: 'tv', filters: 4 }, /--filters does not apply to tv/],
    [{ model: 'foe', hidden: '4' }, /--hidden does not apply to foe/],
    [{ model: 'learned-tv', filters: 5 }, /come in pairs/],
    [{ model: 'learned-tv', cropSteps: 5 }, /--crop-steps is for smooth/],
    [{ filterSize: 4 }, /its size is odd/],
    [{ noiseRange: 2 }, /goes with --crop-steps/],
  ])('refuses %o', (options, message) => expect(planTraining({ ...base, ...options })).rejects.toThrow(message));

  it('starts an ICNN where a trained FoE ended', async () => {
    const foe = await train({ ...base, slices: 2, steps: 4, out: at('seed-foe') });
    const icnn = await train({ ...base, model: 'icnn', start: foe.run, slices: 2, steps: 0, out: at('seeded-icnn') });
    expect(Math.abs(icnn.loss / foe.loss - 1)).toBeLessThan(0.1);
    await expect(train({ ...base, model: 'learned-tv', start: foe.run, out: at('never') })).rejects.toThrow(
      /cannot be the start/,
    );
  });
});

describe('the baselines', () => {
  it("tunes TV's weight to the bottom of its training loss", async () => {
    const { run } = await train({ ...base, model: 'tv', out: at('tv') });
    const { gamma } = await readRegularizer(join(run, 'regularizer.safetensors'));
    const lossAt = async (weight) => {
      const { perSlice } = (await evaluate({ ...base, regularizer: [run], weight })).results[0];
      return mean(perSlice.map(({ psnr }) => 10 ** (-psnr / 10)));
    };
    expect(await lossAt(gamma)).toBeLessThan(Math.min(await lossAt(2 * gamma), await lossAt(gamma / 2)));
  });

  it('trains ACR, and tunes its weight to beat FBP', async () => {
    const { run } = await train({ ...base, model: 'acr', steps: 20, learningRate: 1e-3, out: at('acr') });
    // One epoch's loss is mostly the luck of its random mixes.
    const losses = (await linesOf(run, 'epoch')).map(({ loss }) => loss);
    expect(mean(losses.slice(-5))).toBeLessThan(mean(losses.slice(0, 5)));
    const [fbp, acr] = await psnrOf(['fbp', run]);
    expect(acr).toBeGreaterThan(fbp);
  });

  it('trains LPD at the sizes given, and resumes it to the same network', async () => {
    const options = { ...base, model: 'lpd', hidden: '6,10', filterSize: 5, slices: 3, steps: 3 };
    const whole = await train({ ...options, out: at('lpd') });
    const stop = new AbortController();
    const broken = await train(
      { ...options, out: at('lpd-broken') },
      { signal: stop.signal, onEvent: ({ type }) => type === 'saved' && stop.abort() },
    );
    expect(broken).toMatchObject({ reason: 'stopped', steps: 1 });
    expect((await train({ resume: broken.run })).loss / whole.loss).toBeCloseTo(1, 4);
    const epochs = await linesOf(whole.run, 'epoch');
    expect(epochs[2].loss).toBeLessThan(epochs[0].loss);
    await exportRun({ run: whole.run, out: at('lpd.safetensors') });
    expect((await readRegularizer(at('lpd.safetensors'))).parameters['primal0.1'].shape).toEqual([10, 10, 5, 5]);
  });
});

describe("training on the user's own pairs", () => {
  const bright = (stack) => ({ ...stack, data: stack.data.map((value) => 50 * value) });
  let scan;
  beforeAll(async () => {
    await writeStack(at('bright.npy'), bright(phantoms(3, 32, 3)));
    scan = (
      await simulate({
        images: [at('bright.npy')],
        out: at('bright.npz'),
        views: 96,
        bins: 46,
        noise: 2,
        scale: 'none',
      })
    ).out;
  });

  it('learns from references in their own units, and reconstructs such a scan with the trained weight', async () => {
    const { run } = await train({
      scans: [scan],
      references: [at('bright.npy')],
      keepViews: 24,
      steps: 3,
      out: at('pairs'),
    });
    expect((await readRun(run)).config.setup.intensity).toBeGreaterThan(25);
    const shared = { scan, keepViews: 24 };
    const learned = await reconstruct({ ...shared, regularizer: run, weight: 'trained', out: at('pairs.npy') });
    expect(learned.psnr).toBeGreaterThan(
      (await reconstruct({ ...shared, regularizer: 'fbp', out: at('pairs-fbp.npy') })).psnr + 2,
    );
  });

  it('takes the FBP of all views as the reference of a bare sinogram', async () => {
    const bare = await writeStack(at('bare.npy'), await (await openScan(scan)).measurements.read(0, 3));
    const options = {
      scans: [bare],
      scan: { axes: 'slice,view,bin', arc: 180, values: 'line-integrals', centre: 22.5 },
      steps: 2,
    };
    await expect(train({ ...options, out: at('bare') })).rejects.toThrow(/has no reference/);
    const hooks = listener();
    const { run, loss } = await train({ ...options, keepViews: 24, out: at('bare') }, hooks);
    expect(hooks.notes()).toContain('FBP from all 96 views');
    expect(loss).toBeLessThan((await linesOf(run, 'start'))[0].loss);
  });

  it('refuses references of another shape', async () => {
    await expect(train({ scans: [scan], references: images, out: at('never') })).rejects.toThrow(
      /6 slices of 32×32.*gives 3/,
    );
  });
});

describe('choosing slices', () => {
  it('does not validate on a training patient unless told to', async () => {
    await expect(planTraining({ ...base, validate: images })).rejects.toThrow(/both training and validation/);
    expect((await planTraining({ ...base, validate: images, allowOverlap: true })).validation).toHaveLength(1);
  });

  it('refuses a job that cannot fit, with the figure', async () => {
    const failure = train({
      images,
      size: 8192,
      views: 100,
      bins: 100,
      model: 'icnn',
      preset: 'paper',
      out: at('huge'),
    });
    await expect(failure).rejects.toThrow(InputError);
    await expect(failure).rejects.toThrow(/need about \d+ GB/);
  });

  describe.skipIf(!hasData())('from Mayo data', () => {
    const mayo = ['L096', 'L143'].map((patient) => dataPath('mayo', patient));

    it("draws 25 by seed, for the paper's experiment", async () => {
      const [first, again, other] = await Promise.all([0, 0, 1].map((seed) => planTraining({ images: mayo, seed })));
      expect(first).toMatchObject({ slices: 25, rows: 512, settings: { views: 200, bins: 400, noise: 2, gamma: 2.5 } });
      expect(again.training).toEqual(first.training);
      expect(other.training).not.toEqual(first.training);
    });

    it('takes full dose over its quarter-dose twin, and quarter dose alone', async () => {
      const all = await planTraining({ images: mayo, slices: 100 });
      expect(all.slices).toBe(52);
      expect(all.training.join()).not.toContain('quarter');
      expect((await planTraining({ images: [dataPath('mayo/L143/quarter_3mm')] })).slices).toBe(7);
    });

    it('shrinks views, bins and noise with the size', async () => {
      expect((await planTraining({ images: mayo, size: 128, views: 60 })).settings).toMatchObject({
        views: 60,
        bins: 100,
        noise: 0.5,
      });
    });
  });
});
