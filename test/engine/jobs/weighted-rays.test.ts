import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { evenAngles } from '../../../engine/core/geometry.js';
import { Random } from '../../../engine/core/random.js';
import { evaluate, project, readRun, reconstruct, simulate, train } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, readStack, writeStack } from '../../support/jobs.js';
import { distance, filled } from '../../support/plain-algebra.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const images = [at('images.npy')];
const lowDose = { views: 48, bins: 68, photons: 5000 };

beforeAll(() => writeStack(images[0], phantoms(2, 48, 3)));

it.each(['foe', 'tv'])('photon weights improve %s at a low dose, and say that they are on', async (name) => {
  const heard = listener();
  const [weighted] = (await evaluate({ images, ...lowDose, regularizer: [name] }, heard)).results;
  const [plain] = (await evaluate({ images, ...lowDose, regularizer: [name], noiseModel: 'gaussian' })).results;
  expect([weighted.noiseModel, plain.noiseModel]).toEqual(['photons', 'gaussian']);
  expect(heard.notes()).toMatch(/weighted by its photons.*--noise-model/);
  expect(weighted.psnr).toBeGreaterThan(plain.psnr + 1);
});

it('a scan file keeps what its weights need', async () => {
  const options = { images, ...lowDose, opticalDepth: 8 };
  const { out } = await simulate({ ...options, out: at('scan.npz') });
  const fromFile = await reconstruct({ scan: out, weight: 0.5, out: at('volume.npy') });
  expect(fromFile.psnr).toBeCloseTo(
    (await evaluate({ ...options, regularizer: ['foe'], weight: 0.5 })).results[0].psnr,
    5,
  );
});

it('training on a low-dose scan with rings and a lost view takes the prepared, weighted data', async () => {
  const [side, views] = [96, 120];
  const truth = phantoms(2, side, 4);
  truth.data.forEach((value, i) => (truth.data[i] = 0.1 * value));
  const geometry = {
    rows: side,
    columns: side,
    pixelSize: 1,
    angles: evenAngles(views).map((angle) => angle - Math.PI / views / 2),
    bins: side,
    binSize: 1,
    axisOffset: 0,
  };
  const random = new Random(6);
  const gains = filled(side, (bin) => (bin % 7 === 3 ? 1 + 0.15 * random.normal() : 1));
  const counts = await project(geometry, truth);
  const isLost = (ray) => Math.floor(ray / side) % views === 40;
  counts.data.forEach(
    (depth, ray) => (counts.data[ray] = isLost(ray) ? 0 : random.poisson(4000 * gains[ray % side] * Math.exp(-depth))),
  );
  const flats = await writeStack(at('flats.npy'), {
    slices: 2,
    rows: 1,
    columns: side,
    data: new Float32Array(2 * side).fill(4000),
  });
  const scans = [await writeStack(at('counts.npy'), counts)];
  const references = [await writeStack(at('truth.npy'), truth)];

  const scan = { axes: 'slice,view,bin', arc: 180, flats, centre: (side - 1) / 2 };
  const heard = listener();
  const { run, loss, steps } = await train({ scans, references, scan, gamma: 1, steps: 1, out: at('run') }, heard);
  expect(steps).toBe(1);
  for (const said of [/Against rings/, /Empty views/, /weighted by its photons/]) expect(heard.notes()).toMatch(said);

  // The run's own loss is that of a reconstruction with every step and the weights on, and of no other.
  const { intensity } = (await readRun(run)).config.setup;
  const lossWith = async (options) => {
    const out = at(`${Object.keys(options)}volume-of-run.npy`);
    await reconstruct({
      scan: scans[0],
      ...scan,
      regularizer: run,
      weight: 'trained',
      tolerance: 5e-5,
      ...options,
      out,
    });
    return distance((await readStack(out)).data, truth.data) ** 2 / 4 / intensity ** 2;
  };
  expect((await lossWith({})) / loss).toBeCloseTo(1, 2);
  expect(Math.abs((await lossWith({ noiseModel: 'gaussian' })) / loss - 1)).toBeGreaterThan(0.05);
  for (const step of ['rings', 'emptyViews']) expect(await lossWith({ [step]: 'off' })).toBeGreaterThan(1.05 * loss);
});
