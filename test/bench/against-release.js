/**
 * The speed of `tomaid reconstruct` as a ratio to the release's, with the quality of both results.
 *
 * node test/bench/against-release.js RELEASE DATA [CASE...] [--guided REGULARIZER] [--threads N] [--rounds N]
 *
 * RELEASE is the folder of the built release, and DATA is TOMAID_DATA. Run it on an idle machine. A time is that of a whole
 * process. A machine's speed drifts, so the commands take turns, and a ratio is the median over the rounds. The release
 * takes many minutes on the dendrites, which get one round.
 */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { quantile } from '../../dist/engine/core/numbers.js';
import { createStack, valueRange } from '../../dist/engine/core/stack.js';
import { findImages, loadRegularizer, parallelGeometry, psnr, simulate } from '../../dist/engine/index.js';
import { openBackend } from '../../dist/engine/jobs/backends.js';
import { writePhantoms } from '../../dist/engine/jobs/bench/whole-jobs.js';
import { Reconstruction } from '../../dist/engine/jobs/reconstruction/reconstructor.js';
import { foe } from '../../dist/engine/models/foe.js';
import { createForward } from '../../dist/engine/operators/forward.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    guided: { type: 'string', default: 'guided' },
    threads: { type: 'string' },
    rounds: { type: 'string', default: '3' },
  },
});
const [release, data, ...chosen] = positionals;
if (!data) throw new Error('Give the folder of the built release, and the folder of the data.');
const ours = resolve(import.meta.dirname, '../..');
const threads = flags.threads && Number(flags.threads);
const folder = mkdtempSync(join(tmpdir(), 'tomaid-against-release-'));
let files = 0;
const fresh = (extension) => join(folder, `${files++}.${extension}`);

/** Makes a process write its peak memory to its fourth stream. */
const tellsMemory = `data:text/javascript,${encodeURIComponent(
  "import { writeSync } from 'node:fs'; process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)));",
)}`;

function reconstruct(build, ...options) {
  const command = [join(build, 'dist/main/cli/main.js'), 'reconstruct', ...options, '--out', fresh('npy'), '--json'];
  const start = performance.now();
  const { status, output } = spawnSync(
    process.execPath,
    ['--import', tellsMemory, ...command, '--backend', 'cpu', ...(threads ? ['--threads', threads] : [])],
    { stdio: ['ignore', 'pipe', 'pipe', 'pipe'], encoding: 'utf8' },
  );
  const seconds = (performance.now() - start) / 1000;
  const [, result, messages, kilobytes] = output;
  if (status !== 0) throw new Error(messages);
  return {
    ...JSON.parse(result),
    seconds,
    gigabytes: (1024 * kilobytes) / 1e9,
    warned: messages.includes('stopped at'),
  };
}

async function imageOf({ out }) {
  const [series] = (await findImages([out])).series;
  return series.read(0, 1);
}

/** A measured scan has no truth. Each result is held against our solution of its own problem, to a tenth of the tolerance. */
async function describe(result, sameProblem) {
  const fit = [`--weight=${result.gamma}`, `--intensity=${result.intensity}`];
  let quality = `${result.psnr?.toFixed(2)} dB`;
  if (result.psnr === undefined) {
    const exact = await imageOf(reconstruct(ours, ...sameProblem, ...fit, '--tolerance=5e-5', '--max-iterations=300'));
    const { min, max } = valueRange(exact.data);
    quality = `${psnr(await imageOf(result), exact, max - min).toFixed(1)} dB against a tight solution`;
  }
  return `${result.seconds.toFixed(2)} s, γ ${result.gamma.toPrecision(3)}, ${quality}${result.warned ? ', with a warning' : ''}`;
}

const median = (values) => quantile(values, 0.5);

async function compare(name, wanted, options, { guided = false, rounds = Number(flags.rounds) } = {}) {
  const runs = Array.from({ length: rounds }, () => ({
    before: reconstruct(release, ...options),
    after: reconstruct(ours, ...options),
    guided: guided && reconstruct(ours, ...options, '--regularizer', flags.guided),
  }));
  const usual = (which) => ({ ...runs[0][which], seconds: median(runs.map((run) => run[which].seconds)) });
  const ratio = (over, under) => {
    const ratios = runs.map((run) => run[over].seconds / run[under].seconds);
    return `${median(ratios).toFixed(2)} (${ratios.map((each) => each.toFixed(2)).join(', ')})`;
  };
  console.log(`${name}: ${ratio('before', 'after')} times as fast (wanted: ${wanted})`);
  console.log(
    `  release: ${await describe(usual('before'), [...options, '--prepare=basic', '--noise-model=unweighted'])}`,
  );
  console.log(`  ours:    ${await describe(usual('after'), options)}`);
  if (!guided) return;
  const { psnr } = usual('guided');
  const quality = psnr === undefined ? '' : `, ${psnr.toFixed(2)} dB`;
  console.log(`  guided:  ${ratio('guided', 'after')} of FoE's time (wanted: at most 2.2)${quality}`);
}

/** A guided built-in beside the release's `guided`, each with its automatic weight. */
function compareGuided(name, options, regularizers) {
  const runs = Array.from({ length: Number(flags.rounds) }, () => [
    reconstruct(release, ...options, '--regularizer', 'guided'),
    ...regularizers.map((regularizer) => reconstruct(ours, ...options, '--regularizer', regularizer)),
  ]);
  for (const [index, regularizer] of ['the release', ...regularizers].entries()) {
    const [seconds, ratio] = [(run) => run[index].seconds, (run) => run[index].seconds / run[0].seconds].map((of) =>
      median(runs.map(of)),
    );
    const { gamma, psnr } = runs[0][index];
    console.log(
      `${name}, ${regularizer}: ${seconds.toFixed(2)} s, ${ratio.toFixed(2)} of the release's, γ ${gamma.toPrecision(3)}, ${psnr?.toFixed(2) ?? '–'} dB`,
    );
  }
}

async function simulated(images, options) {
  return (await simulate({ images, out: fresh('npz'), backend: 'cpu', threads, ...options })).out;
}

/** The least time from one iteration to the next on the full grid, for one slice. */
async function secondsForIteration(side, views) {
  const scope = await openBackend({ backend: 'cpu', threads });
  const sinogram = createStack(1, views, side);
  sinogram.data.forEach((_, ray) => (sinogram.data[ray] = side * (2 + Math.sin(ray ** 2))));
  const forward = createForward(
    scope,
    { ...parallelGeometry(side, side, views, side), pixelSize: 1, axisOffset: 2.3 },
    { rough: true },
  );
  const times = [];
  const report = async () => void times.push(performance.now() / 1000);
  await new Reconstruction(scope, forward, sinogram, { maxIterations: 5, report }).solve(
    foe,
    await loadRegularizer('foe'),
  );
  scope.dispose();
  return Math.min(...[1, 2, 3, 4].map((back) => times.at(-back) - times.at(-back - 1)));
}

const measured = (path) => join(data, 'measured', path);
const patient = join(data, 'mayo/L143/full_3mm');

const cases = {
  tooth: () => compare('tooth', 3, [measured('tomopy-tooth/tooth.h5'), '--slices=0'], { guided: true }),
  helsinki: () => compare('helsinki', 3, [measured('htc2022/tb_subsample_90.mat')]),
  async mayo() {
    const slice = join(patient, readdirSync(patient).sort()[3]);
    await compare('mayo', 3, [await simulated([slice], { views: 360, bins: 725, noise: 0.5 })], { guided: true });
  },
  dendrites: () =>
    compare(
      'dendrites',
      4,
      [measured('tomobar-dendrites/RealDataDend.mat'), '--values=line-integrals', '--angle-unit=radians'],
      { rounds: 1 },
    ),
  async paper() {
    const scan = await simulated([join(data, 'mayo/L096')]);
    await compare('paper, 16 slices', 1, [scan, '--slices=0:16'], { guided: true });
  },
  async networks() {
    const slice = join(patient, readdirSync(patient).sort()[3]);
    compareGuided('tooth', [measured('tomopy-tooth/tooth.h5'), '--slices=0'], ['guided', 'materials']);
    compareGuided('rods', [join(data, 'silent/rods.h5')], ['guided', 'materials']);
    for (const dose of [
      { views: 72, noise: 3 },
      { views: 360, bins: 725, noise: 0.5 },
    ])
      compareGuided(`mayo, ${dose.views} views`, [await simulated([slice], dose)], ['guided']);
  },
  async large() {
    const scan = await simulated([await writePhantoms(folder, 16, 2048)], { views: 1500, bins: 2897 });
    const { gigabytes } = reconstruct(ours, scan, '--weight=trained', '--max-iterations=2');
    console.log(`large: ${gigabytes.toFixed(2)} GB for 16 slices of 2048² with 1,500 views (wanted: at most 4)`);
  },
  async growth() {
    const sizes = [512, 1024, 2048].map((side) => ({ side, views: Math.round((1500 * side) / 2048) }));
    let first;
    for (const { side, views } of sizes) {
      const seconds = await secondsForIteration(side, views);
      const each = seconds / (views * side ** 2);
      const ratio = (each / (first ??= each)).toFixed(2);
      console.log(
        `growth, ${side}², ${views} views: ${seconds.toFixed(3)} s an iteration, ${ratio} of the first for each view and pixel`,
      );
    }
  },
};

try {
  const unknown = chosen.find((name) => !(name in cases));
  if (unknown) throw new Error(`There is no case "${unknown}". Choose from ${Object.keys(cases).join(', ')}.`);
  for (const name of chosen.length > 0 ? chosen : Object.keys(cases)) await cases[name]();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
