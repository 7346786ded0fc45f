/** A network is used on what it has learned from, or Tomaid says that it is not. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean, range } from '../../../engine/core/numbers.js';
import { valueRange } from '../../../engine/core/stack.js';
import { builtInRegularizers, loadRegularizer, reconstruct, simulate, train } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, readStack, root, smallScan, tomaid, writeStack } from '../../support/jobs.js';
import { dataPath, hasData } from '../../support/needs.js';
import { write as writeProjections } from '../scans/ct-pd/small-series.js';

const folder = scratchFolder();
const images = [await writeStack(join(folder, 'images.npy'), phantoms(2, 24))];
const measured = { scan: join(root, 'test/release/fixtures/0.1/scans/measured.h5'), size: 24, slices: 0 };
const ofPatient = { scan: await writeProjections(), z: '-100', size: 24 };
const simulated = { scan: (await simulate({ images, ...smallScan, out: join(folder, 'scan.npz') })).out };

async function doubtsOf(scan, regularizer, more = {}) {
  const hooks = listener();
  await reconstruct(
    { ...scan, regularizer, weight: 'trained', out: join(scratchFolder(), 'x.npy'), maxIterations: 2, ...more },
    hooks,
  );
  return hooks
    .warnings()
    .split('\n')
    .filter((warning) => warning.includes('has learned from'));
}

it('every built-in regularizer knows what it was trained on', async () => {
  const subjects = {};
  for (const { name } of builtInRegularizers()) subjects[name] = (await loadRegularizer(name)).subject;
  expect(Object.values(subjects)).not.toContain(undefined);
  expect(subjects).toMatchObject({ guided: 'patients', materials: 'materials', 'learned-tv': 'photographs' });
});

it.each([
  ['guided', measured, {}, /^guided has learned from patients.*--regularizer materials\..*--subject patients/],
  ['lpd', measured, {}, /--regularizer materials/],
  ['materials', ofPatient, {}, /--regularizer guided/],
  ['guided', simulated, { subject: 'materials' }, /--regularizer materials\.$/],
])('%s warns of a scan of something else, and names the one to use (%#)', async (name, scan, more, warning) => {
  expect(await doubtsOf(scan, name, more)).toEqual([expect.stringMatching(warning)]);
});

it.each([
  ['guided', measured, { subject: 'patients' }],
  ['guided', ofPatient, {}],
  ['guided', simulated, {}],
  ['materials', measured, {}],
  ['foe', measured, {}],
])('%s has no such doubt where it suits the scan, or may (%#)', async (name, scan, more) => {
  expect(await doubtsOf(scan, name, more)).toEqual([]);
});

it("a user's guided regularizer keeps the subject that it is given", async () => {
  const options = { images, ...smallScan, model: 'guided', start: 'foe', hidden: 4, cropSteps: 1, steps: 0 };
  const { run } = await train({ ...options, subject: 'patients', out: join(folder, 'run') });
  expect(await doubtsOf(measured, run)).toHaveLength(1);
});

it('a run of an older script that is called materials is still the one that the name means', async () => {
  const cwd = scratchFolder();
  const modelUsed = () => {
    const out = join(scratchFolder(), 'x.npy');
    return JSON.parse(
      tomaid(['reconstruct', simulated.scan, '--regularizer', 'materials', '--out', out, '--json'], { cwd }).stdout,
    ).model;
  };
  mkdirSync(join(cwd, 'materials'));
  expect(modelUsed()).toBe('guided');
  await train({ images, ...smallScan, steps: 0, out: join(cwd, 'materials') });
  expect(modelUsed()).toBe('foe');
});

describe.skipIf(!hasData())('materials, on uniform rods in a faint tube', () => {
  it('comes close to the truth, and keeps the wall', async () => {
    const scan = dataPath('silent/rods.h5');
    const { out } = await reconstruct({ scan, regularizer: 'materials', out: join(folder, 'rods.npy') });
    const [{ data: image }, { data: truth }] = [
      await readStack(out),
      await readStack(dataPath('silent/rods.truth.npy')),
    ];
    const radiusOf = (at) => Math.hypot((at % 256) - 127.5, (at >> 8) - 127.5);
    const meanBetween = (inner, outer, valueAt) =>
      mean(
        range(256 ** 2)
          .filter((at) => radiusOf(at) > inner && radiusOf(at) < outer)
          .map(valueAt),
      );
    const squaredError = meanBetween(0, 126, (at) => (image[at] - truth[at]) ** 2);
    expect(10 * Math.log10(valueRange(truth).max ** 2 / squaredError)).toBeGreaterThan(28.5);
    const wallIn = (values) => meanBetween(95, 109, (at) => values[at]) - meanBetween(116, 126, (at) => values[at]);
    expect(wallIn(image) / wallIn(truth)).toBeGreaterThan(0.9);
  });
});
