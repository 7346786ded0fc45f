import { describe, expect, it } from 'vitest';
import * as tomaid from '../../../engine/index.js';
import { normals } from '../../support/backends.js';
import { phantoms } from '../../support/jobs.js';
import { inner } from '../../support/plain-algebra.js';

const geometry = tomaid.parallelGeometry(32, 32, 40, 48);
const truth = phantoms(2, 32);
const along = (stack, direction, step) => ({
  ...stack,
  data: stack.data.map((value, i) => value + step * direction[i]),
});
const clean = await tomaid.project(geometry, truth);
const noisy = along(clean, normals(clean.data.length), 1);

describe('on arrays in memory', () => {
  it('backprojects with the transpose of the projector', async () => {
    const back = await tomaid.backproject(geometry, noisy);
    expect(inner(back.data, truth.data) / inner(noisy.data, clean.data)).toBeCloseTo(1, 5);
  });

  it.each(['foe', 'guided'])('gives the gradient of the value of %s', async (name) => {
    const regularizer = await tomaid.loadRegularizer(name);
    const [options, direction] = [{ guide: truth }, normals(truth.data.length)];
    const x = await tomaid.fbp(geometry, noisy);
    const valueAt = async (step) =>
      (await tomaid.penaltyValues(regularizer, along(x, direction, step), options)).reduce((a, b) => a + b);
    const gradient = await tomaid.penaltyGradients(regularizer, x, options);
    // The step is well inside ψ's curved part, whose width w is a few thousandths.
    expect(((await valueAt(2e-5)) - (await valueAt(-2e-5))) / 4e-5 / inner(gradient.data, direction)).toBeCloseTo(1, 2);
  });

  it('reconstructs better than FBP, and says what it fitted', async () => {
    const result = await tomaid.reconstructArrays(geometry, noisy, await tomaid.loadRegularizer('guided'));
    expect(tomaid.psnr(result.images, truth)).toBeGreaterThan(
      tomaid.psnr(await tomaid.fbp(geometry, noisy), truth) + 2,
    );
    expect(result).toMatchObject({ model: 'guided', weight: 'auto', guidance: { slices: 2, rows: 32 } });
  });

  it('refuses arrays that do not fit', async () => {
    const guided = await tomaid.loadRegularizer('guided');
    await expect(tomaid.fbp(geometry, truth)).rejects.toThrow(/each slice must be 40×48/);
    await expect(tomaid.backproject(geometry, { ...noisy, slices: 3 })).rejects.toThrow(/Float32Array of 5760/);
    await expect(tomaid.penaltyValues(guided, truth)).rejects.toThrow(/needs a guide/);
    await expect(tomaid.reconstructArrays(geometry, along(noisy, [], 1), guided)).rejects.toThrow(/NaN/);
  });
});
