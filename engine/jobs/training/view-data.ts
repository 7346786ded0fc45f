/** Training data without true images: the user's scans alone, whose left-out views judge what the others give. */
import { download, Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { batchesOf, clamp, rounded, sum } from '../../core/numbers.js';
import { unflatten } from '../../core/parameters.js';
import { joinStacks, subStack, type Stack } from '../../core/stack.js';
import type { Model } from '../../models/model.js';
import { createForward } from '../../operators/forward.js';
import { estimateNoise } from '../../operators/noise-level.js';
import type { Regularizer } from '../../storage/regularizer-file.js';
import { readRunStart, type SliceRecord } from '../../storage/run/run-folder.js';
import type { JobContext } from '../job.js';
import { fitToScan, intensityOf } from '../reconstruction/auto-weight.js';
import { batchSizeOf } from '../reconstruction/extent.js';
import { Reconstruction, scaledStack } from '../reconstruction/reconstructor.js';
import { subjectOf } from '../reconstruction/subject.js';
import { hashOf, type DataChoice } from './data.js';
import { leaveOut, leftOutEvery, ringOffsets, roughIterations, type Views } from './left-out.js';
import { describeChosen, drawFromScans, openMeasuredScans, readChosen } from './measured-scans.js';
import type { Chosen, MeasuredScan } from './measured-scans.js';
import type { TrainOptions } from './options.js';
import { resolveSettings, type Settings } from './settings.js';
import { methodToTrain } from './sizes.js';
import { problemsInBatch } from './small-problems.js';
import { firstTheta, trainedStart } from './trainer.js';

type Context = JobContext<never>;
type CtScan = MeasuredScan & { readonly geometry: Geometry };

/** The left-out views are noisy, so it takes about this many pixels for the network to learn the object and not the noise. */
const wantedPixels = 32 * 256 ** 2;
const mostSlices = 64;
const usualValidationSlices = 4;

/** A start that has learned from the scan's own subject is near its best. At the usual rate, the gradient's noise would undo more than it gains. */
const rateNearHome = 0.006;

export async function chooseViewData(options: TrainOptions, context: Context): Promise<DataChoice> {
  const { model } = methodToTrain(options);
  if (!model) throw new InputError(`--target views is for smooth models, not for ${options.model}. Choose another.`);
  if (options.references) throw new InputError('--target views needs no true images. Leave --references out.');
  if (options.noiseModel === 'unweighted')
    throw new InputError(
      'A ray that was filled in is made from other views, so it cannot judge them. With --target views, give --noise-model gaussian or photons.',
    );
  const sources = (await openMeasuredScans(options, context)).map(withViewsToLeaveOut);
  const available = sum(sources.map(({ scan }) => scan.measurements.slices));
  const { validationSlices = clamp(Math.floor(available / 4), 1, usualValidationSlices) } = options;
  if (available <= validationSlices) {
    throw new InputError(
      `There are ${available} slice(s) in ${sources.map(({ path }) => path).join(', ')}, and ${validationSlices} must be kept apart to tell whether the training helps. Give more slices or scans${validationSlices > 1 ? ', or fewer --validation-slices' : ''}.`,
    );
  }
  const [{ geometry: first }] = sources;
  const usualSlices = clamp(Math.round(wantedPixels / (first.rows * first.columns)), problemsInBatch, mostSlices);
  const slices = Math.min(options.slices ?? usualSlices, available - validationSlices);
  const validation = drawFromScans(sources, options, 0, validationSlices);
  const training = drawFromScans(sources, options, validationSlices, slices);
  const { geometry } = training[0].source;
  const { subject = subjectOf(training[0].source.scan) } = options;

  const trained =
    (options.resume ?? options.learningRate) ? undefined : await trainedStart(options.model ?? 'foe', options.start);
  const { learningRate = subject && trained?.subject === subject ? rateNearHome : undefined } = options;

  const choice: DataChoice = {
    options: { ...options, scans: sources.map(({ path }) => path), slices, validationSlices, subject, learningRate },
    slices,
    rows: geometry.rows,
    columns: geometry.columns,
    setup: { task: 'ct', geometry, noise: 0, scaling: 'measured', intensity: 1 },
    training: training.map((chosen) => `${describeChosen(chosen)}, against one view in ${leftOutEvery}`),
    validation: validation.map((chosen) => `${describeChosen(chosen)}, kept apart`),
    async load(scope) {
      const start = options.resume
        ? await readRunStart(options.resume)
        : await fittedStart(
            scope,
            model,
            training[0].source,
            { ...resolveSettings(choice, choice.setup), gamma: options.gamma },
            context,
          );
      const [learned, watched] = [
        await loadViews(scope, training, model, start, context),
        await loadViews(scope, validation, model, start, context),
      ];
      return {
        training: learned.scans.map((views) => leaveOut(scope, views)),
        validation: watched.scans.map((views) => leaveOut(scope, views)),
        withoutTruth: { scans: learned.scans, start },
        setup: start.setup,
        records: { training: learned.records, validation: watched.records },
      };
    },
  };
  return choice;
}

function withViewsToLeaveOut(source: MeasuredScan): CtScan {
  const { geometry } = source.scan;
  if (geometry && geometry.angles.length >= 2 * leftOutEvery) return { ...source, geometry };
  const found = geometry ? `only ${geometry.angles.length} views` : 'noisy images, not views';
  throw new InputError(
    `${source.path} has ${found}. For --target views, give a scan of ${2 * leftOutEvery} views or more.`,
  );
}

/** The model that the training starts from, with the weight and the intensity that a reconstruction would fit. */
async function fittedStart(
  { backend }: Scope,
  model: Model,
  { path, scan, geometry, weigh }: CtScan,
  { model: name, start, seed, gamma, w }: Omit<Settings, 'gamma'> & { gamma?: number },
  context: Context,
) {
  const trained = await trainedStart(name, start);
  const parameters = unflatten(model.shapes, await firstTheta(model, { model: name, start, seed }));
  const regularizer: Regularizer = { gamma: 1, ...trained, model: name, parameters, w, outcome: undefined };
  const sample = weigh(await scan.measurements.read(Math.floor(scan.measurements.slices / 2), 1));
  const fitted = gamma
    ? { gamma, intensity: intensityOf(backend, geometry, sample) }
    : await fitToScan(backend, geometry, sample, regularizer, {
        isSimulated: Boolean(scan.simulation),
        report: () => context.breathe(),
        onProgress: ({ done }) => context.progress('Fitting the weight', done, 1),
      });
  const { intensity } = fitted;
  context.note(
    `The start has γ = ${rounded(fitted.gamma)} at an intensity of ${rounded(intensity)}, for ${path}. --gamma sets γ.`,
  );
  const setup = {
    task: 'ct',
    geometry,
    noise: estimateNoise(sample) / intensity,
    scaling: 'measured',
    intensity,
  } as const;
  return { ...regularizer, formula: model.custom?.fingerprint, gamma: fitted.gamma, setup };
}

async function loadViews(
  scope: Scope,
  sets: readonly Chosen<CtScan>[],
  model: Model,
  start: Regularizer,
  context: Context,
) {
  const scans: Views[] = [];
  const records: SliceRecord[] = [];
  for (const chosen of sets) {
    const { path, geometry } = chosen.source;
    const measured = await readChosen(chosen, context);
    records.push(...chosen.slices.map((frame, i) => ({ file: path, frame, hash: hashOf(subStack(measured, i)) })));
    const sinograms = scaledStack(measured, 1 / (start.setup?.intensity ?? 1));
    scans.push({ geometry, sinograms, offsets: await offsetsOf(scope, geometry, sinograms, model, start, context) });
  }
  return { scans, records };
}

/** Beyond the start's own reconstruction from all views. */
async function offsetsOf(
  { backend }: Scope,
  geometry: Geometry,
  sinograms: Stack,
  model: Model,
  start: Regularizer,
  context: Context,
): Promise<Stack> {
  using whole = new Scope(backend);
  const forward = createForward(whole, geometry, { rough: true });
  const offsets = [];
  for (const [first, count] of batchesOf(sinograms.slices, batchSizeOf({ geometry, measurements: sinograms }))) {
    using scope = new Scope(backend);
    const part = subStack(sinograms, first, count);
    const reconstruction = new Reconstruction(scope, forward, part, {
      maxIterations: roughIterations,
      report: () => context.breathe(),
      onProgress: ({ done }) =>
        context.progress('Reconstructing with the start', first + done * count, sinograms.slices),
    });
    offsets.push(ringOffsets(scope, forward, part, download(await reconstruction.solve(model, start))));
  }
  return joinStacks(offsets);
}
