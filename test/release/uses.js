/**
 * What a user does with stored files. The writer records what the release gives, and the tests do the same with the
 * present code. `engine` is the library's entry, and `folder` a working copy of the fixtures.
 */
import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { npyValues, snr } from './stored-files.js';

export const compute = { backend: 'cpu', threads: 1 };

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** A summary that changes with any of the values, and with their order. */
const moment = (values) => sum(Array.from(values, (value, index) => value * Math.cos(index)));

/** A run or a regularizer of a user's own model has the name of that model's file, and opens only with it. */
function ownModel(folder, name) {
  const model = join(folder, 'models', `${name}.js`);
  return existsSync(model) ? { model } : {};
}

export async function describeScan(engine, path) {
  const { geometry, simulation, placement, hounsfield, measurements, truth } = await engine.openScan(path);
  const momentOf = async (source) => moment((await source.read(0, source.slices)).data);
  const moments = [await momentOf(measurements), await momentOf(truth)];
  const slices = Array.from({ length: measurements.slices }, (_, slice) => slice);
  const hounsfieldEnds = hounsfield && (await Promise.all(slices.map((slice) => hounsfield(slice))));
  return { geometry, simulation, placement, hounsfieldEnds, moments };
}

export async function describeRegularizer(engine, path) {
  const { parameters, ...rest } = await engine.readRegularizer(path);
  return { ...rest, moments: Object.values(parameters).map(({ data }) => moment(data)) };
}

/** The error against the truth as a ratio in dB, so more is better. */
export async function reconstructionQuality(engine, folder, { scan, regularizer, truth, answers, options }) {
  const out = join(folder, `reconstruction-${readdirSync(folder).length}.npy`);
  const { psnr } = await engine.reconstruct({
    scan: join(folder, 'scans', scan),
    regularizer: regularizer === 'fbp' ? 'fbp' : join(folder, 'regularizers', `${regularizer}.safetensors`),
    ...ownModel(folder, regularizer),
    ...(answers && { answers: join(folder, 'answers', answers) }),
    out,
    ...options,
    ...compute,
  });
  return truth ? snr(npyValues(out), npyValues(join(folder, 'images', truth))) : psnr;
}

/** The lines of a run's trace that give a loss at accepted parameters. */
export async function lossesOf(engine, run) {
  const { trace } = await engine.readRun(run);
  return trace
    .filter(({ type }) => ['warmup', 'crops', 'start', 'step', 'epoch'].includes(type))
    .map(({ type, step, loss }) => ({ type, step, loss }));
}

export async function resumedLosses(engine, run) {
  await engine.train({ resume: run, ...ownModel(join(run, '../..'), basename(run)), ...compute });
  return lossesOf(engine, run);
}

export const resumeSweep = (engine, sweep) => engine.sweep({ resume: sweep, ...compute });
