/** Training pairs made from images, as in the paper. */
import { resolve } from 'node:path';
import { InputError } from '../../core/errors.js';
import { batchesOf, range } from '../../core/numbers.js';
import { joinStacks, subStack, type Stack } from '../../core/stack.js';
import { exists } from '../../formats/files/atomic-file.js';
import { findImages } from '../../images/images.js';
import type { RunConfig, SliceRecord } from '../../storage/run/run-folder.js';
import { createForward, type Forward } from '../../operators/forward.js';
import { estimateNoise } from '../../operators/noise-level.js';
import { turned } from '../../operators/resize.js';
import type { JobContext } from '../job.js';
import { weighingFor } from '../noise.js';
import { measure, readTruth } from '../simulation/measure.js';
import { resolveSimulation, simulatedGeometry, type Simulation } from '../simulation/options.js';
import {
  allSlices,
  describeSlices,
  drawSlices,
  findSeries,
  withoutQuarterDoseTwins,
  type Slice,
} from '../simulation/slices.js';
import { hashOf, sourceChanged, type DataChoice } from './data.js';
import type { TrainOptions } from './options.js';
import { imageDoubts } from './scale-check.js';

type Context = JobContext<never>;

interface Chosen {
  readonly training: Slice[];
  readonly validation: Slice[];
}

const usualSlices = { ct: 25, denoise: 32, validation: 4 };

/** With `config`, the very slices that a run began with. */
export async function chooseSimulatedData(
  options: TrainOptions,
  context: Context,
  config?: RunConfig,
): Promise<DataChoice> {
  const { training, validation } = config
    ? { training: await locate(config.training, context), validation: await locate(config.validation, context) }
    : await draw(options, context);
  const images = [...training, ...validation].map(({ series }) => series);
  const simulation = resolveSimulation(options, images);
  const geometry = simulatedGeometry(simulation, images[0]);
  const setup = { task: simulation.task, geometry, noise: simulation.noise, scaling: simulation.scale, intensity: 1 };
  const { noiseModel, weigh } = weighingFor({ geometry, simulation }, options.noiseModel);
  const { upright = options.preset === 'paper' } = options;
  const absolute = (paths?: string[]) => paths?.map((path) => resolve(path));

  return {
    options: {
      ...options,
      ...simulation,
      noiseModel,
      upright,
      images: absolute(options.images),
      validate: absolute(options.validate),
      slices: training.length,
    },
    slices: training.length,
    rows: simulation.size ?? images[0].rows,
    columns: simulation.size ?? images[0].columns,
    setup,
    training: describeSlices(training),
    validation: describeSlices(validation),
    warnings: config ? [] : await imageDoubts(training, simulation, geometry, options),
    async load(scope) {
      const forward = createForward(scope, geometry);
      const scanner = (firstNumber: number) => (truth: Stack, start: number) =>
        weigh(measure(scope, forward, truth, simulation, firstNumber + start));
      const learned = await simulatePairs(training, { forward, simulation, turn: !upright, scan: scanner(0) }, context);
      const watched =
        validation.length > 0
          ? await simulatePairs(validation, { forward, simulation, scan: scanner(training.length) }, context)
          : undefined;
      const noise = simulation.photons ? estimateNoise(subStack(learned.pairs.measurements, 0)) : simulation.noise;
      const records = { training: learned.records, validation: watched?.records ?? [] };
      return {
        training: [learned.pairs],
        validation: watched ? [watched.pairs] : [],
        setup: { ...setup, noise },
        records,
      };
    },
  };
}

async function draw(options: TrainOptions, context: Context): Promise<Chosen> {
  const { images = [], validate, seed = 0, task = 'ct' } = options;
  const candidates = async (paths: string[], ids?: string[]) =>
    withoutQuarterDoseTwins(allSlices(await findSeries(paths, ids, context)));
  const available = await candidates(images, options.series);
  if (options.slices && options.slices > available.length)
    context.warn(`There are only ${available.length} slices to train on, not ${options.slices}.`);
  // Whether sizes differ must not depend on the luck of the draw.
  resolveSimulation(options, [...new Set(available.map(({ series }) => series))]);
  const training = drawSlices(available, options.slices ?? usualSlices[task], seed);
  if (!validate?.length) return { training, validation: [] };

  const offered = await candidates(validate, options.validateSeries);
  const trained = new Set(available.map(({ series }) => series.patient));
  const shared = options.allowOverlap
    ? []
    : [...new Set(offered.map(({ series }) => series.patient))].filter((patient) => trained.has(patient));
  if (shared.length > 0) {
    throw new InputError(
      `${shared.slice(0, 3).join(', ')} would be in both training and validation, which flatters the validation. Validate on another patient, or give --allow-overlap.`,
    );
  }
  return { training, validation: drawSlices(offered, options.validationSlices ?? usualSlices.validation, seed) };
}

/** Each file is opened by itself, so that files added to its folder since then change nothing. */
export async function recordedSlice(
  { file, series: id, frame }: SliceRecord,
  signal?: AbortSignal,
): Promise<Slice | undefined> {
  const { series } = await findImages([file], { signal });
  const own = series.filter((each) => each.id === id);
  return allSlices(own.length > 0 ? own : series).at(frame);
}

async function locate(records: readonly SliceRecord[], { signal }: Context): Promise<Slice[]> {
  const slices = [];
  for (const record of records) {
    const { file } = record;
    if (!(await exists(file))) throw sourceChanged(file, 'has been moved or deleted');
    const slice = await recordedSlice(record, signal);
    if (!slice) throw sourceChanged(file, 'has changed');
    slices.push(slice);
  }
  return slices;
}

interface Scanner {
  readonly forward: Forward;
  readonly simulation: Simulation;
  readonly turn?: boolean;
  /** Measures some slices, the first of which has the number `start`. */
  scan(truth: Stack, start: number): Stack;
}

async function simulatePairs(slices: Slice[], { forward, simulation, turn, scan }: Scanner, context: Context) {
  const parts = [];
  for (const [start, count] of batchesOf(slices.length, 16)) {
    context.progress('Simulating scans', start, slices.length);
    await context.breathe();
    const upright = await readTruth(slices.slice(start, start + count), simulation);
    const truth = turn ? joinStacks(range(count).map((i) => turned(subStack(upright, i), start + i))) : upright;
    parts.push({ truth, measurements: scan(truth, start) });
  }
  const pairs = {
    forward,
    truth: joinStacks(parts.map(({ truth }) => truth)),
    measurements: joinStacks(parts.map(({ measurements }) => measurements)),
  };
  const records = slices.map(({ series: { id, files }, index }, i) => ({
    file: files[index],
    series: id,
    frame: files.slice(0, index).filter((file) => file === files[index]).length,
    hash: hashOf(subStack(pairs.truth, i)),
  }));
  return { pairs, records };
}
