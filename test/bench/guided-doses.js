/**
 * The guided regularizer's lead over FoE away from its training's dose, both with the automatic weight.
 * node test/bench/guided-doses.js TOOTH.h5 IMAGES...
 */
import * as tomaid from '../../dist/engine/index.js';
import { valueRange } from '../../dist/engine/core/stack.js';

const [tooth, ...images] = process.argv.slice(2);
const regularizer = ['foe', 'guided'];
const print = (name, [foe, guided]) =>
  console.log(`| ${name} | ${[foe, guided, guided - foe].map((dB) => dB.toFixed(2)).join(' | ')} |`);

console.log('| scan | foe | guided | lead |');
for (const scan of [
  { views: 60, noise: 0.5 },
  { views: 60, noise: 4 },
  { views: 400, noise: 0.5 },
  { beam: 'fan', photons: 20_000 },
]) {
  const { results } = await tomaid.evaluate({ images, regularizer, weight: 'auto', ...scan });
  print(
    JSON.stringify(scan),
    results.map(({ psnr }) => psnr),
  );
}

// The tooth has no truth, so a quarter of its views is held against the FBP of all.
const [all, quarter] = [
  await tomaid.openScan(tooth, { slices: '0' }),
  await tomaid.openScan(tooth, { slices: '0', keepViews: 45 }),
];
const reference = await tomaid.fbp(all.geometry, await all.measurements.read(0, 1));
const { min, max } = valueRange(reference.data);
const scores = [];
for (const name of regularizer) {
  const [measurements, loaded] = [await quarter.measurements.read(0, 1), await tomaid.loadRegularizer(name)];
  const result = await tomaid.reconstructArrays(quarter.geometry, measurements, loaded, { noiseModel: 'photons' });
  scores.push(tomaid.psnr(result.images, reference, max - min));
}
print("45 of the tooth's 181 views", scores);
