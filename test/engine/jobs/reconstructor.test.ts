import { expect, it } from 'vitest';
import { evenAngles, parallelGeometry } from '../../../engine/core/geometry.js';
import { Random } from '../../../engine/core/random.js';
import { loadRegularizer } from '../../../engine/jobs/catalogue.js';
import { prepareMethod } from '../../../engine/jobs/reconstruction/method.js';
import { Reconstruction, usualTolerance } from '../../../engine/jobs/reconstruction/reconstructor.js';
import { JobContext } from '../../../engine/jobs/job.js';
import { foe } from '../../../engine/models/foe.js';
import { applyForward, createForward } from '../../../engine/operators/forward.js';
import { psnr } from '../../../engine/operators/metrics.js';
import { bodyPhantom } from '../../../engine/operators/phantom.js';
import { resizeSquare } from '../../../engine/operators/resize.js';
import { cpu, scopeOn } from '../../support/backends.js';

const scope = scopeOn(cpu);
const regularizer = await loadRegularizer('foe');

function scanOf(geometry, noise) {
  const random = new Random(1);
  const truth = bodyPhantom(geometry.rows, random);
  const forward = createForward(scope, geometry);
  const clean = applyForward(cpu, forward, truth);
  const sinogram = { ...clean, data: clean.data.map((value) => value + noise * random.normal()) };
  return { geometry, truth, forward, sinogram, sample: async () => sinogram };
}

const distance = (a, b) => Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0) / a.length);

it.each([0.02, 0.5])('stops as near to the minimiser as it says, with γ = %f', async (gamma) => {
  const { forward, sinogram } = scanOf(parallelGeometry(48, 48, 24, 68), 0.05);
  const [usual, tight] = [{}, { tolerance: 1e-5 }].map((each) => new Reconstruction(scope, forward, sinogram, each));
  const [near, exact] = [
    await usual.solve(foe, { ...regularizer, gamma }),
    await tight.solve(foe, { ...regularizer, gamma }),
  ];
  expect(usual.error).toBeLessThanOrEqual(usualTolerance);
  expect(distance(near.read(), exact.read())).toBeLessThan(2 * usualTolerance);
});

it('shows a picture from a coarse grid first, on the full grid, and stops within an iteration', async () => {
  const scan = scanOf(parallelGeometry(120, 120, 40, 170), 0.1);
  const controller = new AbortController();
  const context = new JobContext({ signal: controller.signal });
  const method = await prepareMethod(scope, 'foe', scan, { weight: 0.2, intensity: 2 }, context);
  const shown = [];
  const onProgress = ({ done, images }) => {
    shown.push({ done, images: images() });
    controller.abort();
  };
  await expect(method.reconstruct(scan.sinogram, { onProgress })).rejects.toThrow(/abort/);
  expect(shown).toHaveLength(1);
  expect(shown[0].done).toBeLessThan(0.15);
  expect(psnr(shown[0].images, scan.truth)).toBeGreaterThan(20);
});

it('warns where a limited angle leaves it short of the tolerance', async () => {
  const scan = scanOf({ ...parallelGeometry(200, 200, 1, 200), angles: evenAngles(30, Math.PI / 3) }, 0.01);
  const events = [];
  const context = new JobContext({ onEvent: (event) => events.push(event) });
  await (await prepareMethod(scope, 'foe', scan, { weight: 0.02 }, context)).reconstruct(scan.sinogram);
  expect(events).toContainEqual({ type: 'warning', message: expect.stringContaining('--max-iterations') });
});

it('joins bins that are finer than the pixels, says so, and keeps the meaning of γ', async () => {
  const fine = scanOf({ ...parallelGeometry(96, 96, 30, 136), pixelSize: 1 }, 0.5);
  const scan = { ...fine, geometry: { ...fine.geometry, rows: 32, columns: 32, pixelSize: 3 } };
  const resultOf = async (options) => {
    const notes = [];
    const context = new JobContext({ onEvent: ({ message }) => notes.push(message) });
    const method = await prepareMethod(scope, 'foe', scan, options, context);
    return { notes: notes.join(), images: await method.reconstruct(scan.sinogram) };
  };
  const [joined, whole] = [await resultOf({ weight: 60 }), await resultOf({ weight: 60, noiseModel: 'unweighted' })];
  const weaker = await resultOf({ weight: 30, noiseModel: 'unweighted' });
  expect(joined.notes).toContain('Joined each 2 bins');
  expect(whole.notes).not.toContain('Joined');
  expect(psnr(joined.images, whole.images)).toBeGreaterThan(psnr(joined.images, weaker.images));
  expect(psnr((await resultOf({})).images, resizeSquare(fine.truth, 32))).toBeGreaterThan(28);
});
