import { describe, expect, it } from 'vitest';
import { applyLpd } from '../../../engine/baselines/lpd-apply.js';
import { initialOptimiserState, lpdLearningRate, stepAdamW } from '../../../engine/baselines/lpd-optimiser.js';
import { initialLpd, lpdLayout } from '../../../engine/baselines/lpd-shapes.js';
import { LpdTrainer } from '../../../engine/baselines/lpd-trainer.js';
import { InputError } from '../../../engine/core/errors.js';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { dot, range, sum } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { subStack } from '../../../engine/core/stack.js';
import { backends, cpu, normals, relativeError, scopeOn } from '../../support/backends.js';
import { discScans } from '../../support/disc-scans.js';
import { hasPython, python } from '../../support/needs.js';

const geometry = parallelGeometry(28, 24, 14, 30);

const scans = (slices, seed) => Object.values(discScans(geometry, slices, seed));
const training = scans(12, 1);
const example = (index) => training.map((stack) => subStack(stack, index % 12));
const lossOf = (images, truth) => sum(images.data.map((value, index) => (value - truth.data[index]) ** 2)) / 2;
const mapData = (parameters, change) =>
  Object.fromEntries(
    Object.entries(parameters).map(([name, { shape, data }]) => [name, { shape, data: change(data, name) }]),
  );
const start = initialLpd(lpdLayout.shapes, new Random(0));
/** Every layer matters here, which is not so at the start. */
const shaken = (sizes) =>
  mapData(initialLpd(lpdLayout.resized(sizes).shapes, new Random(0)), (data) =>
    normals(data.length, new Random(data.length), 0.02).map((noise, index) => data[index] + noise),
  );

describe('Learned Primal-Dual', () => {
  it('has about 50,000 parameters, and starts near the FBP', async () => {
    expect(sum(Object.values(start).map(({ data }) => data.length)) / 50_000).toBeCloseTo(1, 1);
    const [sinograms, fbp] = training;
    expect(relativeError((await applyLpd(cpu, geometry, start, sinograms, fbp)).data, fbp.data)).toBeLessThan(0.02);
  });

  it('has sizes that its tensors tell', () => {
    const sizes = { hidden: [3, 7], filterSize: 5 };
    const { shapes } = lpdLayout.resized(sizes);
    expect(shapes).toMatchObject({ 'dual1.0': [3, 6, 5, 5], 'primal0.2': [7, 7, 5, 5], 'primal1.5': [1, 7, 5, 5] });
    expect(lpdLayout.sizesIn(shapes)).toEqual(sizes);
    expect(() => lpdLayout.resized({ hidden: [8] })).toThrow(InputError);
  });

  it('warms its rate up to 1e-3, and lets it fall', () => {
    expect([0, 0.015, 0.3, 0.75, 1].map(lpdLearningRate)).toEqual([1e-5, 5e-4, 1e-3, 5e-4, 1e-5]);
  });

  it.skipIf(!hasPython('torch'))("steps as PyTorch's AdamW does", () => {
    const gradients = [
      [1, -2],
      [0.5, 3],
      [-4, 0.1],
    ];
    const parameters = { p: { shape: [2], data: Float32Array.of(3, -1) } };
    const state = initialOptimiserState(parameters);
    for (const gradient of gradients) stepAdamW(parameters, state, { p: Float32Array.from(gradient) }, 0.1);
    const expected = python(`
import torch
p = torch.tensor([3., -1.], requires_grad=True)
optimiser = torch.optim.AdamW([p], 0.1, betas=(0.9, 0.99))
for gradient in ${JSON.stringify(gradients)}:
    p.grad = torch.tensor(gradient, dtype=torch.float32)
    optimiser.step()
print(p.tolist())`);
    expect(relativeError(parameters.p.data, JSON.parse(expected))).toBeLessThan(1e-6);
  });
});

describe.each([backends[0], ...backends.filter(([name]) => name === 'tensorflow')])(
  'training Learned Primal-Dual on %s',
  (_, backend) => {
    const trainerFor = (parameters, state) => new LpdTrainer(scopeOn(backend), geometry, parameters, state);

    it.each([{}, { hidden: [3, 7], filterSize: 5 }])(
      'has the gradient that finite differences give in every layer, at sizes %j',
      async (sizes) => {
        const parameters = shaken(sizes);
        const trainer = trainerFor(parameters);
        const [sinogram, fbp, truth] = example(1);
        const { loss, gradients } = trainer.lossAndGradients(sinogram, fbp, truth);
        expect(loss / lossOf(await applyLpd(cpu, geometry, parameters, sinogram, fbp), truth)).toBeCloseTo(1, 4);
        for (const [layer, gradient] of Object.entries(gradients)) {
          const change = 1e-3 * loss;
          const lossAt = async (sign) => {
            const step = (sign * change) / dot(gradient, gradient);
            const moved = mapData(parameters, (data, other) =>
              other === layer ? data.map((value, index) => value + step * gradient[index]) : data,
            );
            return lossOf(await applyLpd(cpu, geometry, moved, sinogram, fbp), truth);
          };
          expect(((await lossAt(1)) - (await lossAt(-1))) / (2 * change), layer).toBeCloseTo(1, 1);
        }
      },
    );

    it('learns to beat the FBP on new scans, and leaks no tensor', async () => {
      const trainer = trainerFor(start);
      const live = backend.device.liveTensors;
      for (const step of range(60)) trainer.step(...example(step), lpdLearningRate(step / 60));
      if (backend.name === 'tensorflow') expect(backend.device.liveTensors).toBe(live);
      const [sinograms, fbp, truth] = scans(4, 2);
      const learned = await applyLpd(backend, geometry, trainer.parameters(), sinograms, fbp);
      expect(lossOf(learned, truth)).toBeLessThan(lossOf(fbp, truth) / 2);
    });

    it('resumes as if it had not stopped', () => {
      const trainer = trainerFor(start);
      for (const step of range(2)) trainer.step(...example(step), 1e-3);
      const resumed = trainerFor(trainer.parameters(), trainer.optimiserState());
      for (const each of [trainer, resumed]) each.step(...example(2), 1e-3);
      expect(resumed.parameters()).toEqual(trainer.parameters());
    });

    it('stops at a NaN, and keeps its filters', () => {
      const trainer = trainerFor(start);
      const [sinogram, fbp, truth] = example(0);
      expect(() => trainer.step(sinogram, fbp, { ...truth, data: truth.data.map(() => NaN) }, 1e-3)).toThrow(
        /diverged/,
      );
      expect(trainer.parameters()).toEqual(start);
    });
  },
);
