/**
 * What training on left-out views gains on other slices, beside as many steps on crops of the truth. Both start from `guided`.
 * node test/bench/no-truth.js FOLDER foam | rings | VOLUME [--only views|truth] [--threads N]
 * A VOLUME gives its first 48 slices to train on, and some of its last to score on.
 */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { mean, range } from '../../dist/engine/core/numbers.js';
import { Random } from '../../dist/engine/core/random.js';
import { joinStacks, subStack } from '../../dist/engine/core/stack.js';
import { encodeNpy } from '../../dist/engine/formats/numpy/npy.js';
import * as tomaid from '../../dist/engine/index.js';
import { readTruth } from '../../dist/engine/jobs/simulation/measure.js';
import { createScanFile } from '../../dist/engine/scans/scan-file.js';
import { testObjects } from './test-objects.js';

const { values: given, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: 'string' }, threads: { type: 'string' } },
});
const [folder, subject] = positionals;
const compute = { threads: given.threads && Number(given.threads) };
const processorMinutes = () => (process.cpuUsage().user + process.cpuUsage().system) / 6e7;
const drawn = (draw, side, first, count) => joinStacks(range(count).map((i) => draw(side, first + i)));
mkdirSync(folder, { recursive: true });

async function scanned(geometry, images, noise, seed) {
  const [sinograms, random] = [await tomaid.project(geometry, images, compute), new Random(seed)];
  return { ...sinograms, data: sinograms.data.map((value) => value + noise * random.normal()) };
}

async function trained(name, options) {
  const started = processorMinutes();
  const result = await tomaid.train({
    model: 'guided',
    start: 'guided',
    out: join(folder, name),
    ...options,
    ...compute,
  });
  console.log(`${name}: ${(processorMinutes() - started).toFixed(1)} processor minutes. ${result.message}`);
  return result.run;
}

async function compare(training, test, views, noise) {
  const geometry = tomaid.parallelGeometry(256, 256, views, 362);
  const [sinograms, unseen] = [await scanned(geometry, training, noise, 1), await scanned(geometry, test, noise, 2)];
  const score = async (name) => {
    const { images, ...fitted } = await tomaid.reconstructArrays(
      geometry,
      unseen,
      await tomaid.loadRegularizer(name),
      compute,
    );
    const scores = range(test.slices).map((slice) => tomaid.psnr(subStack(images, slice), subStack(test, slice)));
    console.log(`${name}: ${mean(scores).toFixed(2)} dB`);
    return fitted;
  };
  const { gamma } = await score('guided');
  for (const target of given.only ? [given.only] : ['views', 'truth']) {
    const [path, hasTruth] = [join(folder, `${target}.npz`), target === 'truth'];
    const writer = await createScanFile(path, { slices: training.slices, rows: 256, columns: 256, geometry, hasTruth });
    await writer.append(sinograms, hasTruth ? training : undefined);
    await writer.finish();
    await score(
      await trained(target, {
        scans: [path],
        ...(hasTruth ? { gamma, slices: 32, cropSteps: 288, learningRate: 0.025, steps: 0 } : { target }),
      }),
    );
  }
}

/** Rings are left in, and two views are lost. What a model shows of the rings is what they change in its image's mean over circles. */
async function rings() {
  const [side, views, noise] = [128, 128, 1];
  const geometry = { ...tomaid.parallelGeometry(side, side, views, side), pixelSize: 1 };
  const withRings = (sinograms, seed) => {
    const random = new Random(seed);
    const offsets = range(sinograms.slices * side).map(() => 0.4 * noise * random.normal());
    const offsetOf = (ray) => offsets[Math.floor(ray / (views * side)) * side + (ray % side)];
    return { ...sinograms, data: sinograms.data.map((value, ray) => value + offsetOf(ray)) };
  };
  const { data } = withRings(await scanned(geometry, drawn(testObjects.polycrystal, side, 100, 36), noise, 1), 3);
  const path = join(folder, 'rings.npy');
  const isLost = (ray) => [40, 77].includes(Math.floor(ray / side) % views);
  writeFileSync(
    path,
    encodeNpy(
      data.map((value, ray) => (isLost(ray) ? 0 : value)),
      [36, views, side],
    ),
  );
  const scan = { axes: 'slice,view,bin', arc: 180, values: 'line-integrals', rings: 'off' };
  const run = await trained('rings', { scans: [path], scan, target: 'views' });

  const truth = drawn(testObjects.polycrystal, side, 200, 4);
  const clean = await scanned(geometry, truth, noise, 2);
  const circleOf = (at) => Math.floor(Math.hypot((at % side) - 63.5, (Math.floor(at / side) % side) - 63.5));
  for (const name of [join(run, 'start.safetensors'), run]) {
    const regularizer = await tomaid.loadRegularizer(name);
    const reconstruct = async (sinograms) =>
      (await tomaid.reconstructArrays(geometry, sinograms, regularizer, { weight: 'trained', ...compute })).images;
    const [without, ringed] = [await reconstruct(clean), await reconstruct(withRings(clean, 4))];
    const circles = range(4).flatMap((slice) =>
      range(side / 2).map((circle) =>
        range(side ** 2)
          .filter((at) => circleOf(at) === circle)
          .map((at) => ringed.data[slice * side ** 2 + at] - without.data[slice * side ** 2 + at]),
      ),
    );
    const shown = Math.sqrt(mean(circles.flatMap((changes) => changes.map(() => mean(changes) ** 2))));
    console.log(`${name}: rings of ${shown.toPrecision(3)}, ${tomaid.psnr(ringed, truth).toFixed(2)} dB`);
  }
}

if (subject === 'rings') await rings();
else if (subject === 'foam')
  await compare(drawn(testObjects.foam, 256, 100, 64), drawn(testObjects.foam, 256, 300, 4), 128, 3);
else {
  const [series] = (await tomaid.findImages([subject])).series;
  const read = (slices) =>
    readTruth(
      slices.map((index) => ({ series, index })),
      { task: 'ct', size: 256, scale: 'minmax' },
    );
  await compare(await read(range(48)), await read([1, 3, 5, 7].map((back) => series.slices - back)), 256, 2);
}
