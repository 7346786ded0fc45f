import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { psnr, ssim } from '../../../engine/operators/metrics.js';
import { estimateNoise } from '../../../engine/operators/noise-level.js';
import { resizeSquare } from '../../../engine/operators/resize.js';
import { searchWeight } from '../../../engine/solvers/weight-search.js';
import { scratchFolder } from '../../support/folders.js';
import { phantoms, writeStack } from '../../support/jobs.js';
import { hasPython, python } from '../../support/needs.js';

const truth = { slices: 1, rows: 50, columns: 71, data: phantoms(1, 71).data.subarray(0, 50 * 71) };

function noisy(deviation) {
  const random = new Random(1);
  return { ...truth, data: truth.data.map((value) => value + deviation * random.normal()) };
}

describe.skipIf(!hasPython('skimage'))('beside scikit-image', () => {
  it.each([0.01, 0.3])('PSNR and SSIM agree at noise %f', async (deviation) => {
    const folder = scratchFolder();
    const script = `
import sys, numpy as np
from skimage.metrics import peak_signal_noise_ratio as psnr, structural_similarity as ssim
a, b = (np.load(path)[0].astype(float) for path in sys.argv[1:])
print(psnr(b, a, data_range=1), ssim(a, b, data_range=1))`;
    const image = noisy(deviation);
    const files = [await writeStack(join(folder, 'a.npy'), image), await writeStack(join(folder, 'b.npy'), truth)];
    const expected = python(script, ...files)
      .split(' ')
      .map(Number);
    expect(psnr(image, truth)).toBeCloseTo(expected[0], 6);
    expect(ssim(image, truth)).toBeCloseTo(expected[1], 6);
  });
});

it('resizes by area, which keeps the mean', () => {
  const image = { slices: 1, rows: 3, columns: 3, data: Float32Array.of(9, 0, 0, 0, 9, 0, 0, 0, 0) };
  expect([...resizeSquare(image, 2).data].map((value) => Number(value.toFixed(5)))).toEqual([5, 1, 1, 1]);
  expect(mean(resizeSquare(phantoms(1, 71), 20).data)).toBeCloseTo(mean(phantoms(1, 71).data), 5);
});

it('estimates the noise beside edges', () => {
  expect(estimateNoise(noisy(0.1)) / 0.1).toBeCloseTo(1, 0.7);
});

it.each([0.02, 7, 900])('finds the best weight from %f', async (first) => {
  const { weight } = await searchWeight(async (each) => Math.log(each / 5) ** 2, first);
  expect(weight).toBeCloseTo(5, 6);
});
