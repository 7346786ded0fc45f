/**
 * The default guided training beside that of another build, at the same time on a thread each.
 * Times are processor times, since the one that ends last has the machine to itself for a while.
 * node test/bench/guided-training.js OTHER_BUILD TEST_IMAGES FOLDER IMAGES...
 */
import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { evaluate } from '../../dist/engine/index.js';

const [other, test, folder, ...images] = process.argv.slice(2);
mkdirSync(folder);
const usage = () => JSON.stringify(process.resourceUsage());
const reporter = `data:text/javascript,process.on('exit', () => console.log((${usage})()))`;

async function trainWith([name, build]) {
  const run = join(folder, name);
  const command = [join(build, 'dist/main/cli/main.js'), 'train', ...images, '--model', 'guided', '--threads', '1'];
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', reporter, ...command, '--out', run]);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stdout.trim().split('\n').at(-1));
  return { run, minutes: (userCPUTime + systemCPUTime) / 6e7, gigabytes: maxRSS / 1e6 };
}

const runs = await Promise.all(Object.entries({ other, own: join(import.meta.dirname, '../..') }).map(trainWith));
const { results } = await evaluate({ images: [test], regularizer: runs.map(({ run }) => run) });
for (const [index, { run, minutes, gigabytes }] of runs.entries())
  console.log(
    `${run}: ${results[index].psnr.toFixed(2)} dB in ${minutes.toFixed(1)} processor minutes and ${gigabytes.toFixed(2)} GB`,
  );
console.log(`This build takes ${(runs[1].minutes / runs[0].minutes).toFixed(2)} of the other's time.`);
