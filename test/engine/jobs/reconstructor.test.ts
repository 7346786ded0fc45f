import { expect, it } from 'vitest';
import { download } from '../../../engine/backend/scope.js';
import { evenAngles, parallelGeometry } from '../../../engine/core/geometry.js';
import { mean } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { loadRegularizer } from '../../../engine/jobs/catalogue.js';
import { judgingOf, usualTolerance } from '../../../engine/jobs/reconstruction/accuracy.js';
import { fitToScan, splitViews } from '../../../engine/jobs/reconstruction/auto-weight.js';
import { prepareMethod } from '../../../engine/jobs/reconstruction/method.js';
import { Reconstruction } from '../../../engine/jobs/reconstruction/reconstructor.js';
import { JobContext } from '../../../engine/jobs/job.js';
import { methodOf } from '../../../engine/methods/methods.js';
import { foe } from '../../../engine/models/foe.js';
import { applyForward, createForward } from '../../../engine/operators/forward.js';
import { psnr } from '../../../engine/operators/metrics.js';
import { bodyPhantom } from '../../../engine/operators/phantom.js';
import { resizeSquare } from '../../../engine/operators/resize.js';
import { searchWeight } from '../../../engine/solvers/weight-search.js';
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

it('reaches the minimiser with x ≥ 0 where R is stiff, and steps are short at first', async () => {
  const { forward, sinogram } = scanOf(parallelGeometry(128, 128, 50, 100), 2);
  const [usual, tight] = [{}, { tolerance: 2e-5 }].map(
    (each) => new Reconstruction(scope, forward, sinogram, { ...each, nonnegative: true }),
  );
  const near = (await usual.solve(foe, { ...regularizer, gamma: 4 })).read();
  const exact = (await tight.solve(foe, { ...regularizer, gamma: 4 })).read();
  expect(Math.min(...near)).toBe(0);
  // Beyond this, the user is warned.
  expect(usual.error).toBeLessThanOrEqual(2 * usualTolerance);
  expect(tight.error).toBeLessThanOrEqual(2e-5);
  expect(distance(near, exact)).toBeLessThan(2 * usualTolerance);
});

it.each([
  ['a centred detector', {}, 40],
  ['an offset one', { axisOffset: -5 }, 45],
  [
    'a fan',
    { binSize: 2, fan: { sourceDistance: 100, detectorDistance: 200, detector: 'flat' } },
    (100 * 80) / Math.hypot(200, 80),
  ],
])('judges the distance on the disc that %s covers', (_, change, radius) => {
  const geometry = { ...parallelGeometry(100, 100, 8, 80), pixelSize: 1, ...change };
  const { field } = judgingOf({ forward: createForward(scope, geometry) }, 'lbfgs', false);
  const counted = scope.zeros({ slices: 1, channels: 1, rows: 100, columns: 100 }).set(field).read();
  const isInside = (pixel) => Math.hypot(Math.floor(pixel / 100) - 49.5, (pixel % 100) - 49.5) < radius;
  expect(counted.map(Math.sign)).toEqual(counted.map((_, pixel) => Number(isInside(pixel))));
  expect(mean(counted)).toBeCloseTo(1, 1);
});

it('is near the minimiser in the field of view, where the corners are not measured', async () => {
  const { forward, sinogram } = scanOf({ ...parallelGeometry(128, 128, 60, 128), pixelSize: 1 }, 0.3);
  const solve = async (settings) =>
    (await new Reconstruction(scope, forward, sinogram, settings).solve(foe, { ...regularizer, gamma: 0.2 }))
      .read()
      .filter((_, pixel) => Math.hypot(Math.floor(pixel / 128) - 63.5, (pixel % 128) - 63.5) < 64);
  expect(distance(await solve({}), await solve({ tolerance: 1e-5 }))).toBeLessThan(2 * usualTolerance);
});

it.each([
  [64, 56],
  [400, 200],
])('fits on evenly spread views, in whatever order %d come, and predicts an eighth of them', (views, keptCount) => {
  const ranks = Array.from({ length: views }, (_, view) => (37 * view) % views);
  const geometry = { ...parallelGeometry(64, 64, 1, 90), angles: ranks.map((rank) => (Math.PI * rank) / views) };
  const [kept, held] = splitViews(geometry).map((chosen) => chosen.map((view) => ranks[view]));
  expect([kept.length, held.length]).toEqual([keptCount, views / 8]);
  for (const rank of held)
    expect([rank - 1, rank, rank + 1].map((each) => kept.includes(each))).toEqual([true, false, true]);
});

it.each([
  ['foe', 90, {}],
  ['foe', 360, {}],
  ['foe', 90, { nonnegative: true }],
  ['tv', 90, {}],
])('fits %s to %d noisy views, with %j, within a factor of 1.5 of the best weight', async (name, views, settings) => {
  const { geometry, forward, sinogram, truth } = scanOf(parallelGeometry(128, 128, views, 181), 4);
  const trained = await loadRegularizer(name);
  const { gamma } = await fitToScan(cpu, geometry, sinogram, trained, { ...settings, intensity: 1, isSimulated: true });
  const reconstruction = new Reconstruction(scope, forward, sinogram, settings);
  const lossAt = async (weight) =>
    -psnr(download(await reconstruction.solve(methodOf(trained).model, { ...trained, gamma: weight })), truth);
  const best = await searchWeight(lossAt, gamma);
  expect(Math.max(gamma / best.weight, best.weight / gamma)).toBeLessThan(1.5);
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

it.each([
  ['guided', 24, 0.8],
  ['guided', 100, 0.3],
  ['materials', 24, 0.8],
])(
  'fits %s to %d views with noise %f by its own picture, within 0.25 dB of the best weight',
  async (name, views, noise) => {
    const { geometry, forward, sinogram, truth } = scanOf(parallelGeometry(160, 160, views, 160), noise);
    const trained = await loadRegularizer(name);
    const { gamma } = await fitToScan(cpu, geometry, sinogram, trained, { intensity: 1, isSimulated: true });
    const lossAt = async (weight) => {
      const x = await new Reconstruction(scope, forward, sinogram).solve(methodOf(trained).model, {
        ...trained,
        gamma: weight,
      });
      return -psnr(download(x), truth);
    };
    expect((await lossAt(gamma)) - (await searchWeight(lossAt, gamma)).loss).toBeLessThan(0.25);
  },
);

it('a guided solve that is repeated at another weight ends where a fresh one does', async () => {
  const { forward, sinogram } = scanOf(parallelGeometry(40, 40, 24, 56), 0.2);
  const guided = await loadRegularizer('guided');
  const [repeated, fresh] = [0, 1].map(() => new Reconstruction(scope, forward, sinogram, { tolerance: 1e-4 }));
  const solve = async (each, gamma) => (await each.solve(methodOf(guided).model, { ...guided, gamma })).read();
  const before = await solve(repeated, 0.6);
  const [after, expected] = [await solve(repeated, 0.2), await solve(fresh, 0.2)];
  expect(distance(after, expected)).toBeLessThan(distance(before, expected) / 4);
});
