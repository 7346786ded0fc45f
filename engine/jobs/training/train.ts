/** Trains a regularizer into a run's folder, or carries a run on. */
import { resolve } from 'node:path';
import { flagOf, InputError, OutOfMemoryError } from '../../core/errors.js';
import { rounded } from '../../core/numbers.js';
import { shapesOf } from '../../core/parameters.js';
import type { Setup } from '../../storage/regularizer-file.js';
import { readRunConfig, type RunConfig } from '../../storage/run/run-folder.js';
import { assertRoomForRun, RunWriter } from '../../storage/run/writer.js';
import { methodOf } from '../../methods/methods.js';
import { withScanAnswers } from '../answers.js';
import { assertFits, gigabytes, memoryLimit, openBackend } from '../backends.js';
import { edition, trainingAsBegun } from '../editions.js';
import { defineJob, parseOptions, type JobContext } from '../job.js';
import { modelNameOf } from '../model-files.js';
import { isBuiltIn } from '../paths.js';
import { trainingBytes, trainingSeconds } from './cost.js';
import { assertUnchanged, sourceChanged, type DataChoice } from './data.js';
import { chooseMeasuredData } from './measured-data.js';
import { limitOptions, trainOptions, type TrainOptions } from './options.js';
import { referenceDoubts, weightDoubts } from './scale-check.js';
import { Session, type TrainEvent, type TrainResult } from './session.js';
import { hasLimit, resolveSettings, tuningRate, withoutUndefined, type Settings } from './settings.js';
import { chooseSimulatedData } from './simulated-data.js';
import { asOptions, methodToTrain, sizeOptions } from './sizes.js';
import { trainedStart } from './trainer.js';
import { chooseViewData } from './view-data.js';

export interface TrainingPlan extends Pick<
  DataChoice,
  'slices' | 'rows' | 'columns' | 'setup' | 'training' | 'validation'
> {
  readonly settings: Settings;
  readonly bytes: number;
  readonly bytesAvailable: number;
  /** Rough, and an upper end: a run may converge before its limit. */
  readonly seconds: number;
  /** Reasons to doubt that the run will learn anything. */
  readonly warnings: readonly string[];
}

/** What `train` would choose, and what it would cost. It writes nothing. */
export const planTraining = defineJob(trainOptions, async (given, context): Promise<TrainingPlan> => {
  const options = await withScanAnswers(await withModelName(given), context);
  const choice = await chooseData(await withTrainedStart(options), context);
  const { slices, rows, columns, setup, training, validation } = choice;
  const settings = resolveSettings(choice, setup);
  const cost = {
    bytes: trainingBytes(choice, settings),
    bytesAvailable: memoryLimit(),
    seconds: trainingSeconds(choice, settings),
  };
  const warnings = [...(choice.warnings ?? []), ...weightDoubts(choice, setup)];
  return { slices, rows, columns, setup, training, validation, settings, warnings, ...cost };
});

export const train = defineJob<typeof trainOptions, TrainResult, TrainEvent>(trainOptions, trainWith);

/** `open` lets the benchmark train on a backend that keeps time. */
export async function trainWith(
  asked: TrainOptions,
  context: JobContext<TrainEvent>,
  open = openBackend,
): Promise<TrainResult> {
  const given = await withModelName(asked);
  const folder = given.resume ?? given.out;
  if (!folder) throw new InputError('Give --out for the folder of a new run, or --resume for one to carry on.');
  const earlier = given.resume ? await readRunConfig(folder) : undefined;
  if (!earlier) await assertRoomForRun(folder);
  const options = earlier
    ? resumedOptions(earlier, given)
    : await withTrainedStart(await withScanAnswers(given, context));
  const { custom } = methodToTrain(options).model ?? {};
  if (earlier && earlier.formula !== custom?.fingerprint)
    throw sourceChanged(`The formula of ${earlier.model}`, 'has changed');
  if (custom?.convexity === 'not convex')
    context.warn(`${options.model} is not convex, so the solvers find a local minimum, and no bound on it is proven.`);

  // A resumed run is locked before the slow work, so that a second process is turned away at once.
  let run = earlier && (await RunWriter.open(folder));
  try {
    const choice = await chooseData(options, context, earlier);
    const bytes = trainingBytes(choice, resolveSettings(choice, choice.setup));
    assertFits(bytes, 'Use fewer --slices, a smaller --size or a smaller --batch-size.');
    using scope = await open(given, context);
    const data = await choice.load(scope);
    const { start } = data.withoutTruth ?? {};
    const settings = { ...resolveSettings(choice, data.setup), ...(start && { gamma: start.gamma }) };
    const config = configOf(
      settings,
      earlier ?? {
        created: new Date().toISOString(),
        edition,
        model: settings.model,
        formula: custom?.fingerprint,
        setup: data.setup,
        ...data.records,
      },
    );
    for (const part of ['training', 'validation'] as const) assertUnchanged(config[part], data.records[part]);
    if (!earlier) announce(choice, settings, data.setup, bytes, context);
    const doubts = earlier
      ? []
      : [choice.warnings ?? [], weightDoubts(choice, data.setup), referenceDoubts(scope.backend, data)];
    for (const doubt of doubts.flat()) context.warn(doubt);

    await run?.saveConfig(config);
    run ??= await RunWriter.create(folder, config, start);
    const checkpoint = await run.newestCheckpoint(({ message }) =>
      context.warn(`Going back past a damaged checkpoint. ${message}`),
    );
    await run.rewind(checkpoint);
    context.emit({ type: 'run', folder: resolve(folder), resumed: earlier !== undefined });
    return await new Session(scope, settings, data, run, context, checkpoint).train();
  } catch (error) {
    if (!(error instanceof OutOfMemoryError) || !run) throw error;
    throw new OutOfMemoryError(
      `${error.message} The run is kept: resume it with a smaller --batch-size, or with --backend cpu.`,
    );
  } finally {
    await run?.close();
  }
}

function chooseData(options: TrainOptions, context: JobContext<never>, config?: RunConfig): Promise<DataChoice> {
  const [hasImages, hasScans] = [options.images, options.scans].map((paths) => Boolean(paths?.length));
  if (hasImages === hasScans) throw new InputError('Give either images to train on, or measured scans with --scans.');
  const stray = hasImages && (['references', 'keepViews'] as const).find((option) => options[option] !== undefined);
  if (stray) throw new InputError(`${flagOf(stray)} goes with --scans. For images, give --views.`);
  if (hasImages && options.target === 'views')
    throw new InputError('--target views goes with --scans. To try it on images, make a scan of them with simulate.');
  if (hasImages) return chooseSimulatedData(options, context, config);
  return (options.target === 'views' ? chooseViewData : chooseMeasuredData)(options, context);
}

/** Only what the user has just given comes through here, and so may run code. A run keeps the name alone. */
async function withModelName(given: TrainOptions): Promise<TrainOptions> {
  return given.model === undefined ? given : { ...given, model: await modelNameOf(given.model) };
}

/** A trained start brings its own sizes, and its γ and w unless the user gives others. */
async function withTrainedStart(given: TrainOptions): Promise<TrainOptions> {
  const { start, model = 'foe' } = given;
  const trained = await trainedStart(model, start);
  if (!trained || !start) return given;
  const method = methodOf({ model, parameters: trained.parameters });
  const sizes = asOptions(method.sizesIn(shapesOf(trained.parameters)));
  // Steps of the usual size would undo what a guide network has learned.
  const hasNetwork = method.model?.guide && Object.keys(method.shapes).every((array) => array in trained.parameters);
  if (hasNetwork && given.warmup)
    throw new InputError(
      `A warm-up would change the first model that ${start}'s network was trained on. Leave --warmup out.`,
    );
  const clash = sizeOptions
    .keyof()
    .options.find(
      (size) => size in sizes && String(given[size] ?? sizes[size]).replaceAll('x', ',') !== String(sizes[size]),
    );
  if (clash)
    throw new InputError(
      `${start} has ${flagOf(clash)} ${sizes[clash]}, and a start keeps its sizes. Leave that option out.`,
    );
  return {
    // Without true images, γ is fitted to the scan.
    ...(given.target !== 'views' && { gamma: trained.gamma }),
    w: trained.w,
    ...(hasNetwork && given.target !== 'views' && { learningRate: tuningRate }),
    ...withoutUndefined(given),
    ...sizes,
    start: isBuiltIn(start) ? start : resolve(start),
  };
}

/** What a resumed run may change: where it computes, and when it stops. New limits replace all the old ones. */
function resumedOptions(config: RunConfig, given: TrainOptions): TrainOptions {
  const changes = Object.fromEntries(
    Object.entries(withoutUndefined(given)).filter(([, value]) => !Array.isArray(value) || value.length > 0),
  );
  const changeable = ['resume', 'backend', 'threads', 'batchSize', ...Object.keys(limitOptions.shape)];
  const fixed = Object.keys(changes).find(
    (option) => !changeable.includes(option) && !(option === 'model' && given.model === config.model),
  );
  if (fixed) {
    const what = fixed === 'images' ? 'its images' : flagOf(fixed);
    throw new InputError(
      `A resumed run keeps ${what}. Only these can change: ${changeable.slice(1).map(flagOf).join(', ')}.`,
    );
  }
  const stored = Object.entries(trainingAsBegun(config.options, config.edition)).filter(
    ([option]) => !(hasLimit(given) && option in limitOptions.shape),
  );
  return parseOptions(trainOptions, { ...Object.fromEntries(stored), ...changes });
}

/** Where a run computes and lies is not part of it. */
function configOf(settings: Settings, rest: Omit<RunConfig, 'options'>): RunConfig {
  return {
    ...rest,
    options: { ...settings, out: undefined, resume: undefined, backend: undefined, threads: undefined },
  };
}

function announce(
  choice: DataChoice,
  settings: Settings,
  { geometry, noise }: Setup,
  bytes: number,
  context: JobContext<never>,
): void {
  const scan = geometry ? `${geometry.angles.length} views of ${geometry.bins} bins, ` : '';
  const heading = `Training ${settings.model} on ${choice.slices} slices of ${choice.rows}×${choice.columns} (${scan}noise ${rounded(noise)}, seed ${settings.seed}), in about ${gigabytes(bytes)}:`;
  context.note([heading, ...choice.training].join('\n  '));
  if (choice.validation.length > 0) context.note(['Validating on:', ...choice.validation].join('\n  '));
}
