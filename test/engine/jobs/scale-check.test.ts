import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { planTraining, simulate, train } from '../../../engine/index.js';
import { scaledStack } from '../../../engine/jobs/reconstruction/reconstructor.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, smallScan, tomaid, writeStack } from '../../support/jobs.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const factors = { unit: 1, hu: 3000, attenuation: 0.02 };
const quick = { steps: 0, backend: 'cpu', threads: 1 };
const warningsOf = async (kind, options) =>
  (await planTraining({ images: [at(`${kind}.npy`)], ...smallScan, ...options })).warnings;

beforeAll(async () => {
  for (const [kind, factor] of Object.entries(factors))
    await writeStack(at(`${kind}.npy`), scaledStack(phantoms(2, 32), factor));
});

it.each([
  ['hu', {}],
  ['hu', { scale: 'hu' }],
  ['attenuation', { views: undefined, bins: undefined, noise: undefined }],
  ['unit', { scale: 'none', noise: 0 }],
  ['unit', { photons: 1e4, noise: undefined, gamma: 0.5 }],
  ['unit', { task: 'denoise', views: undefined, bins: undefined, noise: 0.3 }],
  ['unit', { model: 'tv', gamma: 1e4 }],
])('has no doubts about %s with %j', async (kind, options) => expect(await warningsOf(kind, options)).toEqual([]));

it.each([
  ['hu', { scale: 'none', w: 30 }, /run from .* expects about 0 to 1/],
  ['attenuation', { scale: 'none', noise: 1e-3 }, /expects about 0 to 1/],
  ['unit', { noise: 20 }, /Noise of 20 swamps/],
  ['unit', { task: 'denoise', views: undefined, bins: undefined, noise: 25 }, /Noise of 25 swamps/],
  ['unit', { photons: 3, opticalDepth: 60 }, /Less than one photon/],
  ['unit', { gamma: 500 }, /γ = 500 will swamp/],
  ['unit', { gamma: 1e-6 }, /almost no effect/],
])('doubts %s with %j', async (kind, options, message) =>
  expect(await warningsOf(kind, options)).toEqual([expect.stringMatching(message)]),
);

it('refuses HU that are not scaled, and warns of the rest, on the command line', () => {
  const run = (line) => tomaid(`train --views 24 --bins 40 --steps 0 ${line}`.split(' '), { cwd: folder });
  const refused = run('hu.npy --scale none --out refused');
  expect([refused.status, existsSync(at('refused'))]).toEqual([2, false]);
  expect(refused.stderr).toMatch(/hu\.npy.*--scale minmax/);
  expect(run('unit.npy --noise 20 --gamma 1e4 --out warned').stderr).toMatch(/Warning: Noise of 20[^]*Warning: γ/);
});

it('warns of references in other units than their scan', async () => {
  await simulate({ images: [at('unit.npy')], ...smallScan, out: at('scan.npz') });
  const heard = { unit: listener(), hu: listener() };
  for (const [kind, hooks] of Object.entries(heard))
    await train({ scans: [at('scan.npz')], references: [at(`${kind}.npy`)], out: at(`${kind} run`), ...quick }, hooks);
  expect(heard.unit.warnings()).toBe('');
  expect(heard.hu.warnings()).toMatch(/scan\.npz projects to \d+ times what was measured/);
});
