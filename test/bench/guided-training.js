/**
 * The default guided training beside the default FoE training of another build, at the same time on a thread each.
 * Times are processor times, since the one that ends last has the machine to itself for a while.
 * node test/bench/guided-training.js OTHER_BUILD TEST_IMAGES FOLDER IMAGES...
 * It keeps the guided model as it stood at half of the other's time, and scores that and the last one.
 */
import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { evaluate, train, writeRegularizer } from '../../dist/engine/index.js';

const [other, test, folder, ...images] = process.argv.slice(2);
mkdirSync(folder);
const seconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const reporter = `data:text/javascript,process.on('exit', () => console.log((${seconds})()))`;

const command = [
  join(other, 'dist/main/cli/main.js'),
  'train',
  ...images,
  '--threads',
  '1',
  '--out',
  join(folder, 'foe'),
];
const otherSeconds = promisify(execFile)(process.execPath, ['--import', reporter, ...command]).then(({ stdout }) =>
  Number(stdout.trim().split('\n').at(-1)),
);
const saved = [];
const onEvent = ({ type, step, regularizer }) => type === 'saved' && saved.push({ step, regularizer, at: seconds() });
const result = await train({ images, model: 'guided', threads: 1, out: join(folder, 'guided') }, { onEvent });
const [own, gigabytes, yardstick] = [seconds(), process.resourceUsage().maxRSS / 1e6, await otherSeconds];

const half = saved.findLast(({ at }) => at <= yardstick / 2);
await writeRegularizer(join(folder, 'half.safetensors'), half.regularizer);
const { results } = await evaluate({ images: [test], regularizer: [join(folder, 'half.safetensors'), result.run] });
console.log(`The other build's FoE took ${yardstick.toFixed(0)} s.`);
console.log(
  `At ${(half.at / yardstick).toFixed(2)} of that time, step ${half.step}: ${results[0].psnr.toFixed(2)} dB.`,
);
console.log(
  `At ${(own / yardstick).toFixed(2)} of it, the end after ${result.steps} steps of MAID: ${results[1].psnr.toFixed(2)} dB, in ${gigabytes.toFixed(2)} GB.`,
);
