import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { mean } from '../../../engine/core/numbers.js';
import { valueRange } from '../../../engine/core/stack.js';
import { evaluate, openScan, parallelGeometry, project, psnr, reconstruct, simulate } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, readStack, writeStack } from '../../support/jobs.js';
import { dataPath, hasData } from '../../support/needs.js';

const folder = scratchFolder();
let made = 0;
const fresh = (extension) => join(folder, `${made++}.${extension}`);
const images = [fresh('npy')];
const geometry = { views: 40, bins: 70 };
const scanOf = async (options) => (await simulate({ images, out: fresh('npz'), ...geometry, ...options })).out;
const measurementsOf = async (path) => (await (await openScan(path)).measurements.read(0, 2)).data;
const run = (scan, options) => reconstruct({ scan, out: fresh('npy'), ...options });

beforeAll(() => writeStack(images[0], phantoms(2, 64)));

describe('simulate', () => {
  it('adds Gaussian noise of the given deviation, the same for the same seed', async () => {
    const [clean, noisy, again, other] = await Promise.all(
      [{ noise: 0 }, { noise: 0.5 }, { noise: 0.5 }, { noise: 0.5, seed: 1 }].map(async (options) =>
        measurementsOf(await scanOf(options)),
      ),
    );
    expect(Math.sqrt(mean(noisy.map((value, i) => (value - clean[i]) ** 2)))).toBeCloseTo(0.5, 1);
    expect(again).toEqual(noisy);
    expect(other).not.toEqual(noisy);
  });

  it.each([30, 1e5])('draws Poisson counts from %i photons', async (photons) => {
    const [opticalDepth, width] = [2, 70 / Math.SQRT2];
    const counts = async (options) =>
      (await measurementsOf(await scanOf(options))).map((value) => photons * Math.exp((-value * opticalDepth) / width));
    const [expected, drawn] = [await counts({ noise: 0 }), await counts({ photons, opticalDepth })];
    expect(mean(drawn.map((count, i) => (count - expected[i]) ** 2 / expected[i]))).toBeCloseTo(1, 1);
  });
});

describe('reconstruct', () => {
  it.each([
    ['a parallel beam', {}],
    ['a flat fan', { beam: 'fan' }],
    ['a curved fan with an offset axis', { detector: 'curved', axisOffset: 2.5 }],
    ['a limited angle', { arc: 120 }],
    ['Poisson noise', { photons: 2000 }],
  ])('beats FBP on %s with the built-in FoE and TV, and says what it chose', async (_, options) => {
    const scan = await scanOf({ noise: 0.3, ...options });
    const fbp = await run(scan, { regularizer: 'fbp' });
    for (const regularizer of ['foe', 'tv']) {
      const hooks = listener();
      const result = await reconstruct({ scan, regularizer, out: fresh('npy') }, hooks);
      expect(result.weight).toBe('auto');
      expect(hooks.notes()).toMatch(/--weight [\d.]+ --intensity [\d.]+/);
      expect(result.psnr).toBeGreaterThan(fbp.psnr + 1);
    }
  });

  it('gives the same image whatever the unit of the scan, and again from the weight that it chose', async () => {
    const small = phantoms(2, 64);
    const large = await writeStack(fresh('npy'), { ...small, data: small.data.map((value) => 1000 * value) });
    const scan = await scanOf({ noise: 0.3, scale: 'none' });
    const [one, thousand] = [await run(scan), await run(await scanOf({ images: [large], noise: 300, scale: 'none' }))];
    const [a, b] = [await readStack(one.out), await readStack(thousand.out)];
    expect(psnr(a, { ...b, data: b.data.map((value) => value / 1000) })).toBeGreaterThan(55);
    expect(await readStack((await run(scan, { weight: one.gamma, intensity: one.intensity })).out)).toEqual(a);
  });

  it.each(['foe', 'tv'])('keeps %s from going below 0 when asked', async (regularizer) => {
    const scan = await scanOf({ noise: 0.3 });
    const lowest = async (nonnegative) =>
      valueRange((await readStack((await run(scan, { regularizer, weight: 0.1, nonnegative })).out)).data).min;
    expect(await lowest(false)).toBeLessThan(0);
    expect(await lowest(true)).toBe(0);
  });

  it('denoises', async () => {
    const { results } = await evaluate({ images, task: 'denoise', regularizer: ['fbp', 'tv', 'learned-tv'] });
    expect(results[0]).toMatchObject({ model: 'noisy', psnr: expect.closeTo(20, 0) });
    for (const result of results.slice(1)) expect(result.psnr).toBeGreaterThan(24);
  });
});

describe.skipIf(!hasData())('on real data', () => {
  it("projects as ASTRA does, to within its counts' Poisson noise", async () => {
    const [image, counts] = [
      await readStack(dataPath('astra-sinogram/image.npy')),
      await readStack(dataPath('astra-sinogram/counts.npy')),
    ];
    const means = (await project(parallelGeometry(512, 512, 200, 400), image)).data.map((value) => 10 * value + 50);
    expect(mean(means.map((expected, i) => (counts.data[i] - expected) ** 2 / expected))).toBeLessThan(1.01);
  });

  it('gives the documented figures on the test patient, with the trained weights', async () => {
    const { results } = await evaluate({ images: [dataPath('mayo/L192/full_3mm')] });
    const [fbp, tv, foe] = results.map((result) => result.psnr);
    expect(results.map(({ weight }) => weight)).toEqual([undefined, 'trained', 'trained']);
    expect(Math.abs(fbp - 21.1)).toBeLessThan(0.2);
    expect(tv).toBeGreaterThan(32.3);
    expect(foe).toBeGreaterThan(33.4);
  });

  it("comes closer than FBP to the tooth's full-view image, from a quarter of its views", async () => {
    const hooks = listener();
    const tooth = async (options) =>
      readStack(
        (
          await reconstruct(
            { scan: dataPath('measured/tomopy-tooth/tooth.h5'), out: fresh('npy'), slices: 0, ...options },
            hooks,
          )
        ).out,
      );
    const full = await tooth({ regularizer: 'fbp' });
    const [fbp, foe] = [await tooth({ regularizer: 'fbp', keepViews: 45 }), await tooth({ keepViews: 45 })];
    expect(psnr(foe, full)).toBeGreaterThan(psnr(fbp, full) + 3);
    expect(hooks.warnings()).toBe('');
  });
});
