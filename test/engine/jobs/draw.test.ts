import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mean, norm, range, sum } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { subStack, valueRange } from '../../../engine/core/stack.js';
import { featureKinds } from '../../../engine/drawing/features.js';
import { drawnObject } from '../../../engine/drawing/objects.js';
import { box, cylinder, ellipsoid } from '../../../engine/drawing/solids.js';
import { draw, planTraining } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { readStack, tomaid } from '../../support/jobs.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const apart = (a, b) => norm(a.map((value, i) => value - b[i]));

it.each([
  ['an ellipsoid', ellipsoid([9, 6, 4]), (4 / 3) * Math.PI * 9 * 6 * 4],
  ['a box', box([7, 3, 5]), 8 * 7 * 3 * 5],
  ['a cylinder', cylinder(6, 4), Math.PI * 6 ** 2 * 8],
])('%s has its volume, within its reach, and its depth is a distance near the surface', (_, shape, volume) => {
  const points = range(48 ** 3).map((i) =>
    [i % 48, Math.floor(i / 48) % 48, Math.floor(i / 48 ** 2)].map((n) => n / 2 - 11.75),
  );
  const inside = points.filter((point) => shape.depth(...point) > 0);
  expect(inside.length / 8 / volume).toBeCloseTo(1, 1);
  expect(inside.every((point) => Math.hypot(...point) <= shape.reach)).toBe(true);
  expect(shape.depth(0, 0, 3.7) - shape.depth(0, 0, 3.9)).toBeCloseTo(0.2, 3);
});

it.each(featureKinds)('objects of %s lie in [0, 1], and change along z about as they do across', (kind) => {
  const changes = range(12).map((seed) => {
    const sliceAt = drawnObject(40, new Random(seed), [kind]);
    const [here, next] = [7, 8].map((slice) => sliceAt(slice).data);
    expect(valueRange(here).min).toBeGreaterThanOrEqual(0);
    expect(valueRange(here).max).toBeLessThanOrEqual(1);
    expect(sliceAt(7).data).toEqual(here);
    return { along: apart(here, next), across: apart(here.subarray(40), here), far: apart(here, sliceAt(60).data) };
  });
  const [along, across, far] = ['along', 'across', 'far'].map((way) => sum(changes.map((change) => change[way])));
  expect(along / across).toBeGreaterThan(0.1);
  expect(along / across).toBeLessThan(1.3);
  expect(far / along).toBeGreaterThan(1.5);
});

it('writes the same objects for the same seed, however many are asked for, and they can be trained on', async () => {
  const { status, stdout } = tomaid(['draw', '--objects', 3, '--slices', 2, '--size', 32, '--out', at('a.npy')]);
  expect([status, stdout]).toEqual([0, expect.stringContaining('6 slices of 32×32')]);
  const [many, few, other] = [
    await readStack(at('a.npy')),
    await readStack((await draw({ objects: 2, size: 32, out: at('b.npy') })).out),
    await readStack((await draw({ objects: 2, size: 32, seed: 1, out: at('c.npy') })).out),
  ];
  expect(subStack(few, 1).data).toEqual(subStack(many, 2).data);
  expect(apart(few.data, other.data)).toBeGreaterThan(1);
  expect(mean(many.data)).toBeGreaterThan(0.05);
  expect(await planTraining({ images: [at('a.npy')], scale: 'none' })).toMatchObject({ slices: 6, warnings: [] });
});

it('refuses what it cannot write', async () => {
  await expect(draw({ out: at('a.npy') })).rejects.toThrow(/already exists/);
  await expect(draw({ out: at('d.npy'), objects: 1000, slices: 1000 })).rejects.toThrow(/fewer --objects/);
  await expect(draw({ out: at('d.npy'), features: ['foam'] })).rejects.toThrow(/--features/);
});
