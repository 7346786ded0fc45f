import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import {
  evaluate,
  exportRun,
  planTraining,
  readRegularizer,
  readRun,
  reconstruct,
  reconstructArrays,
  loadRegularizer,
  openScan,
  penaltyValues,
  psnr,
  simulate,
  sweep,
  train,
} from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { phantoms, readStack, root, writeStack } from '../../support/jobs.js';
import { hasPython, python } from '../../support/needs.js';
import { relativeError } from '../../support/backends.js';
import { inner, size } from '../../support/plain-algebra.js';
import { hasTensorflow } from '../../support/tensorflow.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const [images, others] = [[at('patient-A.npy')], [at('patient-B.npy')]];
const scan = { views: 24, bins: 40, noise: 0.4 };
const small = { model: 'guided', filters: 8, filterSize: 3, hidden: '8,8', warmup: 3, crops: 32, steps: 1 };
const weightsOf = async (run) => (await readRegularizer(join(run, 'regularizer.safetensors'))).parameters;
const timeless = async (run) =>
  (await readRun(run)).trace.filter(({ type }) => type !== 'end').map((line) => ({ ...line, seconds: 0 }));

let whole;
beforeAll(async () => {
  await writeStack(images[0], phantoms(6, 32, 1));
  await writeStack(others[0], phantoms(2, 32, 2));
  whole = await train({ images, ...scan, ...small, cropSteps: 96, noiseRange: 2, viewRange: 2, out: at('whole') });
});

describe('a guided training', () => {
  it('makes its own first FoE, descends on crops, and ends with a step of MAID that lowers the loss', async () => {
    const lines = (await readRun(whole.run)).trace.filter(({ type }) =>
      ['warmup', 'crops', 'start', 'step'].includes(type),
    );
    expect(lines.map(({ type, step }) => `${type} ${step}`).join()).toBe(
      'warmup -4,warmup -3,warmup -2,crops -1,crops 0,start 0,step 1',
    );
    expect(lines[6].upper).toBeLessThan(lines[5].loss);
    expect(lines.map(({ budget }) => budget)).toEqual(lines.map(({ budget }) => budget).sort((a, b) => a - b));
  });

  it('exports one file of its own sizes, which beats the FoE that it holds', async () => {
    const { out } = await exportRun({ run: whole.run, out: at('guided.safetensors') });
    const guided = await readRegularizer(out);
    expect(['K', 'first.K', 'net.1.weight'].map((name) => guided.parameters[name].shape.join())).toEqual([
      '8,1,3,3',
      '8,1,3,3',
      '8,8,3,3',
    ]);
    const { geometry, measurements, truth } = await openScan(
      (await simulate({ images: others, ...scan, out: at('other.npz') })).out,
    );
    const scoreOf = async (regularizer) =>
      psnr(
        (await reconstructArrays(geometry, await measurements.read(0, 2), regularizer, { weight: 'trained' })).images,
        await truth.read(0, 2),
      );
    const first = { ...guided, model: 'foe', parameters: { K: guided.parameters['first.K'] } };
    expect(await scoreOf(guided)).toBeGreaterThan((await scoreOf(first)) + 0.5);
  });

  it('resumes to the same bits from each of its stages', async () => {
    let options = { images, ...scan, ...small, cropSteps: 96, noiseRange: 2, viewRange: 2, out: at('broken') };
    for (const [step, times] of [
      [-4, 1],
      [-1, 1],
      [0, 2],
    ]) {
      const stop = new AbortController();
      let seen = 0;
      const onEvent = (event) => event.type === 'saved' && event.step === step && ++seen === times && stop.abort();
      expect((await train(options, { signal: stop.signal, onEvent })).reason).toBe('stopped');
      options = { resume: at('broken') };
    }
    await train(options);
    expect(await weightsOf(at('broken'))).toEqual(await weightsOf(whole.run));
    expect(await timeless(at('broken'))).toEqual(await timeless(whole.run));
  });

  it('keeps the FoE that --start gives, with its sizes', async () => {
    const options = { images, ...scan, model: 'guided', start: 'foe', hidden: 4, cropSteps: 2, steps: 0 };
    const { run } = await train({ ...options, out: at('started') });
    expect((await weightsOf(run))['first.K']).toEqual((await loadRegularizer('foe')).parameters.K);
    await expect(planTraining({ ...options, filters: 8 })).rejects.toThrow(/foe has --filters 16/);
    expect((await planTraining({ images, ...scan, model: 'guided', start: whole.run })).settings).toMatchObject({
      hidden: '8,8',
      learningRate: 0.01,
    });
  });

  it('denoises with certified bounds, learns from scans with photon weights, and sweeps', async () => {
    const brief = { ...small, cropSteps: 4 };
    expect(await train({ images, task: 'denoise', ...brief, out: at('denoise') })).toMatchObject({
      steps: 1,
      bounds: 'certified',
    });
    const { out } = await simulate({ images, views: 24, bins: 40, photons: 3000, beam: 'fan', out: at('photons.npz') });
    expect(await train({ scans: [out], ...brief, out: at('scans') })).toMatchObject({ steps: 1 });
    const { tasks } = await sweep({
      images,
      ...scan,
      ...brief,
      hidden: undefined,
      steps: 0,
      grid: ['hidden=4,4x4'],
      out: at('sweep'),
    });
    expect(tasks.map(({ status }) => status)).toEqual(['finished', 'finished']);
  });
});

it.skipIf(!(await hasTensorflow()))(
  'the backends agree on the steps on crops, and on a guided reconstruction',
  async () => {
    const found = [];
    for (const backend of ['cpu', 'tensorflow']) {
      const options = {
        images,
        ...scan,
        slices: 2,
        model: 'guided',
        start: whole.run,
        crops: 16,
        cropSteps: 3,
        steps: 0,
        backend,
      };
      const { run, loss } = await train({ ...options, out: at(backend) });
      const [{ psnr: score }] = (await evaluate({ images: others, ...scan, regularizer: [whole.run], backend }))
        .results;
      found.push({ loss, score, moved: (await weightsOf(run))['net.1.weight'].data });
    }
    const before = (await weightsOf(whole.run))['net.1.weight'].data;
    // The solves on crops are cut short and the steps stretch weak directions, so rounding turns a step by some degrees.
    const [ours, theirs] = found.map(({ moved }) => moved.map((value, i) => value - before[i]));
    expect(inner(ours, theirs) / size(ours) / size(theirs)).toBeGreaterThan(0.95);
    expect(found[1].loss / found[0].loss).toBeCloseTo(1, 2);
    expect(found[1].score).toBeCloseTo(found[0].score, 1);
  },
);

describe.skipIf(!hasPython('torch', 'safetensors'))('in PyTorch', () => {
  it("the manual's code gives the built-in guided regularizer's Λ and R(x)", async () => {
    const [, code] = /```python\n([^]*?)```/.exec(readFileSync(join(root, 'docs/guided.md'), 'utf8'));
    const guided = await loadRegularizer('guided');
    const x = phantoms(1, 32, 5);
    const { images: g } = await reconstructArrays(
      undefined,
      x,
      { ...guided, model: 'foe', parameters: { K: guided.parameters['first.K'] } },
      { weight: 0.02, tolerance: 1e-3 },
    );
    const { guidance } = await reconstructArrays(undefined, x, guided, { weight: 0.02 });
    writeFileSync(at('pair.npy'), encodeNpy(Float32Array.from([...x.data, ...g.data])));
    const use = `
import sys, json, numpy
x, g = torch.tensor(numpy.load(sys.argv[2])).reshape(2, 1, 1, 32, 32)
maps, R = load_guided(sys.argv[1])
print(json.dumps([R(x, g).item(), maps(g).mean(dim=1).flatten().tolist()]))`;
    const [value, maps] = JSON.parse(
      python(code + use, join(root, 'assets/regularizers/guided.safetensors'), at('pair.npy')),
    );
    expect(value / (await penaltyValues(guided, x, { guide: g }))[0]).toBeCloseTo(1, 4);
    expect(relativeError(guidance.data, maps)).toBeLessThan(1e-4);
  });

  it('examples/reconstruct.py gives the images that Tomaid gives', async () => {
    const { out: regularizer } = await exportRun({ run: whole.run, out: at('for-torch.safetensors') });
    const { out } = await simulate({ images: others, ...scan, out: at('for-torch.npz') });
    python(readFileSync(join(root, 'examples/reconstruct.py'), 'utf8'), out, regularizer, at('torch.npy'));
    await reconstruct({ scan: out, regularizer, tolerance: 1e-5, out: at('ours.npy') });
    expect(psnr(await readStack(at('torch.npy')), await readStack(at('ours.npy')))).toBeGreaterThan(50);
  });
});
