/** Every default of training. A run stores the result, so that it resumes the same whatever later releases prefer. */
import { flagOf, InputError } from '../../core/errors.js';
import { unflatten } from '../../core/parameters.js';
import type { Setup } from '../../storage/regularizer-file.js';
import { emptyTheta } from '../../models/model.js';
import { noiseGain } from '../../operators/forward.js';
import { fastestSolver } from '../../solvers/inner-solver.js';
import type { DataChoice } from './data.js';
import { cropOptions, limitOptions, type TrainOptions } from './options.js';
import { asOptions, methodToTrain } from './sizes.js';
import { problemsInBatch } from './small-problems.js';

const shared = { w: 0.01, ridge: 1e-8, lambda: 1e-4, backtracks: 5, maxIterations: 3000, nuDown: 0.5 };

const presets = {
  default: {
    ...shared,
    start: 'designed',
    direction: 'lbfgs',
    rhoDown: 0.4,
    rhoUp: 2,
    nuUp: 1.4,
    deltaPower: 0.5,
    whitening: 2,
    outerStep: 1000,
    warmup: 80,
  },
  paper: {
    ...shared,
    start: 'random',
    direction: 'gradient',
    rhoDown: 0.5,
    rhoUp: 10 / 9,
    nuUp: 1.05,
    deltaPower: 1,
    whitening: 0,
    outerStep: 0.1,
    warmup: 0,
  },
} as const;

/** Two slices at the paper's size hold enough patches to fit a few hundred parameters well. */
const warmupPixels = 2 * 512 ** 2;

/** Someone who asks for a few steps does not want to wait for a long warm-up. */
const warmupStepsPerStep = 4;

const cropStepsPerStep = 200;

/** A guided model's first Fields of Experts need not be the best, since the crops train its own filters further. */
const guided = { warmup: 20, cropSteps: 576 };

/** Steps on windows tune a model to one scan. Their gradients are noisy, so their average is what counts. */
const windows = { cropSteps: 288, tuningRate: 0.025 };

/** Setting a crop up costs several steps on it, so each is used at least this many times. */
const leastPasses = 12;
const mostCrops = 1536;
const cropRate = 0.04;
export const tuningRate = 0.01;

/** The paper backtracks harder for its ICNN. */
const paperIcnn = { rhoDown: 0.1, rhoUp: 1.1 };

/** The paper's recipes for its baselines. */
export const byEpochs = { acr: { steps: 20, learningRate: 2e-5 }, lpd: { steps: 30, learningRate: 1e-3 } };

/** Limits where the user gives none. */
const usualLimits = {
  smooth: { budget: 1500, minGain: 1e-3 },
  // The crops have done most of the work, and a step on whole slices costs as much as a hundred on them.
  afterCrops: { steps: 3 },
  afterWindows: { steps: 2 },
  smoothByPdhg: { budget: 5000, minGain: 1e-3 },
  withKinks: { budget: 100_000, minGain: 1e-3 },
  adversarial: byEpochs.acr,
  'end to end': byEpochs.lpd,
  'weight search': {},
};

type Resolved =
  keyof typeof presets.default | 'model' | 'preset' | 'solver' | 'batchSize' | 'warmupSlices' | 'gamma' | 'seed';

export type Settings = TrainOptions & Required<Pick<TrainOptions, Resolved>>;

export function withoutUndefined<T extends object>(record: T): T {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;
}

/** Whether `--start` names a regularizer. */
export function isTrained(start?: string): start is string {
  return start !== undefined && start !== 'designed' && start !== 'random';
}

export function hasLimit(options: TrainOptions): boolean {
  return Object.keys(withoutUndefined(limitOptions.parse(options))).length > 0;
}

/** Resolving the result again changes nothing. */
export function resolveSettings({ options, slices, rows, columns }: DataChoice, setup: Setup): Settings {
  const given = withoutUndefined(options);
  const { model: name = 'foe', preset = 'default' } = given;
  const { training, model, sizes } = methodToTrain(given);
  if (training === 'end to end' && setup.task !== 'ct')
    throw new InputError('Learned Primal-Dual is for CT. Choose another --model for denoising.');

  const penalty = model?.penalty({ parameters: unflatten(model.shapes, emptyTheta(model)), gamma: 1, w: 1 });
  const fastest = penalty ? fastestSolver(penalty) : 'lbfgs';
  if (given.solver === 'lbfgs' && fastest !== 'lbfgs')
    throw new InputError(`${name} is not smooth, so ${flagOf('solver')} must be pdhg.`);
  const solver = given.solver ?? (preset === 'paper' && penalty?.saddle ? 'pdhg' : fastest);
  const hasTruth = given.target !== 'views';
  const usualCropSteps = !hasTruth ? windows.cropSteps : model?.guide ? guided.cropSteps : 0;
  const cropSteps = given.cropSteps ?? Math.min(usualCropSteps, cropStepsPerStep * (given.steps ?? Infinity));
  const needsSmooth = !hasTruth ? '--target views' : cropSteps > 0 && '--crop-steps';
  if (needsSmooth && (training !== 'bilevel' || !penalty?.smooth))
    throw new InputError(`${needsSmooth} is for smooth models that MAID trains, not for ${name}. Leave it out.`);
  const idle = cropOptions.keyof().options.find((option) => option !== 'cropSteps' && option in given);
  if (idle && !hasTruth) throw new InputError(`${flagOf(idle)} is for crops of true images. Leave it out.`);
  if (idle && cropSteps === 0) throw new InputError(`${flagOf(idle)} goes with --crop-steps.`);
  const kindOfSmooth =
    cropSteps > 0 ? (hasTruth ? 'afterCrops' : 'afterWindows') : solver === 'pdhg' ? 'smoothByPdhg' : 'smooth';
  const kindOfBilevel = penalty?.smooth ? kindOfSmooth : 'withKinks';
  const fixed = given.fixed || given.iterations !== undefined;
  // Streaks from missing views call for some weight even without noise.
  const noise = Math.max(setup.noise, setup.geometry ? 5e-4 * setup.geometry.columns * setup.geometry.pixelSize : 1e-3);

  return {
    ...presets[preset],
    ...asOptions(sizes),
    ...(cropSteps > 0 && {
      cropSteps,
      learningRate: hasTruth || !isTrained(given.start) ? cropRate : windows.tuningRate,
    }),
    ...(cropSteps > 0 &&
      hasTruth && { crops: Math.min(mostCrops, problemsInBatch * Math.ceil(cropSteps / leastPasses)) }),
    warmup: Math.min(
      model?.guide ? guided.warmup : presets[preset].warmup,
      warmupStepsPerStep * (given.steps ?? Infinity),
    ),
    // A warm-up that was asked for takes place even where all the slices together are small.
    warmupSlices: Math.min(
      Math.ceil(warmupPixels / (rows * columns)),
      given.warmup ? Math.floor(slices / 3) || 1 : Infinity,
    ),
    ...(preset === 'paper' && name === 'icnn' && paperIcnn),
    // The filters of learned TV act on the dual variable, which is not smooth as an image is.
    ...(!penalty?.smooth && { whitening: 0 }),
    // A warm-up would undo what a trained start has learned from many slices.
    ...(isTrained(given.start) && { warmup: 0 }),
    ...(training === 'adversarial' && { start: 'random' }),
    // A guided model's first Fields of Experts are trained by the warm-up alone.
    ...(fixed && { fixed, direction: 'gradient', whitening: 0, ...(!model?.guide && { warmup: 0 }) }),
    // The presets' value suits the ICNN's second layer, and no other array with several inputs.
    ...((model?.guide ?? model?.custom) && { outerStep: 1 }),
    ...(!hasLimit(given) && usualLimits[training === 'bilevel' ? kindOfBilevel : training]),
    model: name,
    preset,
    solver,
    seed: 0,
    gamma: Number(((model?.gammaPerNoise ?? 1) * noise * noiseGain(setup.geometry)).toPrecision(3)),
    // PDHG works on many channels for each slice.
    batchSize: solver === 'pdhg' && setup.geometry ? 16 : 32,
    ...given,
  };
}
