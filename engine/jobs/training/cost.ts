/** What a training will take, foreseen from its settings. */
import { CpuBackend } from '../../backend/cpu/cpu-backend.js';
import { sum } from '../../core/numbers.js';
import { unflatten } from '../../core/parameters.js';
import { emptyTheta } from '../../models/model.js';
import { lbfgsPairs } from '../../solvers/lbfgs.js';
import { projectorBytes } from '../reconstruction/extent.js';
import { cropRounds } from './crop-stage.js';
import { cropSide } from './crops.js';
import type { DataChoice } from './data.js';
import { roughIterations } from './left-out.js';
import type { Settings } from './settings.js';
import { methodToTrain } from './sizes.js';
import { problemsInBatch } from './small-problems.js';
import { stepsForEachSolve, windowSide } from './windows.js';

/** Node itself, the readers and the writers. */
const baseBytes = 250e6;

/** The peak memory. */
export function trainingBytes({ slices, rows, columns, setup: { geometry } }: DataChoice, settings: Settings): number {
  const [pixels, rays] = [rows * columns, geometry ? geometry.angles.length * geometry.bins : rows * columns];
  const { model, training, sizes } = methodToTrain(settings);
  // The pairs are held on the host and by the backend.
  const fixed = baseBytes + projectorBytes(geometry) + 4 * 3 * slices * (pixels + rays);
  // A network keeps the layers of one slice for its backward pass.
  const [dual = 0, primal = 0] = sizes.hidden ?? [];
  if (!model) return fixed + 4 * ((12 * primal + 60) * pixels + (6 * dual + 30) * rays);

  const saddle = model
    .penalty({ parameters: unflatten(model.shapes, emptyTheta(model)), gamma: 1, w: 1 })
    .saddle?.(1, 1);
  const [auxiliaries, duals] = [saddle?.auxiliaries, saddle?.duals].map((blocks = []) =>
    sum(blocks.map(({ channels }) => channels)),
  );
  // In images for each slice: a solver's state, and its working memory. An ICNN stores its layers for the Hessian.
  const layers = auxiliaries > 0 ? 20 : 0;
  const [state, working] =
    settings.solver === 'pdhg'
      ? [1 + auxiliaries + duals, 6 + 2 * auxiliaries + duals + layers]
      : [1, 7 + 2 * lbfgsPairs + layers];
  // The current solution, the trial's and the adjoint. A checkpoint passes through the host a block at a time.
  // A guided model also keeps g twice, and Λ for the current point and the trial.
  const guidance = model.guide ? 2 + 2 * (sizes.filters ?? 0) : 0;
  const kept = training === 'bilevel' ? (3 * state + guidance) * slices : state * Math.min(slices, 32);
  const cropBytes = 4 * 6 * (settings.crops ?? 0) * cropSide({ rows, columns }) ** 2;
  return (
    fixed + cropBytes + 4 * pixels * (kept + (working + Math.min(state, 32)) * Math.min(slices, settings.batchSize))
  );
}

/** Operations that take as long as one sample of the projector pair, and one pixel of a solver's updates. */
const operationsPer = { sample: 28, pixel: { lbfgs: 500, pdhg: 2500 } };

/** Of the processor's peak. */
const efficiency = 0.5;

/** Of JavaScript in each iteration, whatever its size. */
const overheadSeconds = 2e-3;

const evaluationsPerStep = { bilevel: 100, adversarial: 40, 'end to end': 150, 'weight search': 1000 };

/** Of a step on crops or on windows, in evaluations on each of them. A network's gradient takes as long as many more. */
const evaluationsPerCheapStep = { plain: 34, guided: 70 };

/** The cheap steps, and what a run without true images solves beside them, in evaluations on one slice. */
function evaluationsBeforeMaid(
  { slices, ...image }: Pick<DataChoice, 'slices' | 'rows' | 'columns'>,
  settings: Settings,
) {
  const { cropSteps = 0, target, validationSlices = 0, steps = 0 } = settings;
  const isGuided = Boolean(methodToTrain(settings).model?.guide);
  const side = target === 'views' ? windowSide(image) : cropSide(image);
  const perStep = (problemsInBatch * side ** 2) / (image.rows * image.columns);
  const cheap = cropSteps * perStep * evaluationsPerCheapStep[isGuided ? 'guided' : 'plain'];
  if (target !== 'views') return cheap;
  // A few slices take about as long as half a vector of them.
  const looks = (2 + cropRounds(settings) / 3 + steps) * Math.max(validationSlices, problemsInBatch / 2);
  const refreshes = Math.ceil(cropSteps / stepsForEachSolve(image)) * problemsInBatch;
  return cheap + (isGuided ? 2 : 1) * roughIterations * (slices + validationSlices + refreshes + looks);
}

/** A rough time on the cpu backend, if the run uses all that its limits allow. */
export function trainingSeconds(
  { slices, rows, columns, setup: { geometry } }: DataChoice,
  settings: Settings,
): number {
  const { steps = Infinity, budget = Infinity, minutes = Infinity, threads, solver } = settings;
  const { training, model } = methodToTrain(settings);
  const samples = geometry ? 0.65 * geometry.angles.length * geometry.bins * Math.max(rows, columns) : 0;
  const work = model?.work ?? 800;
  const operations = operationsPer.sample * samples + rows * columns * (2 * work + operationsPer.pixel[solver]);
  const backend = new CpuBackend({ threads });
  const perEvaluation = overheadSeconds + (slices * operations) / (efficiency * backend.peakFlops());
  backend.dispose();
  const stepsToTake = training === 'weight search' ? 1 : Number.isFinite(Math.min(steps, budget, minutes)) ? steps : 50;
  // The stages before MAID, in evaluations on all slices.
  const warmup = settings.warmup * evaluationsPerStep.bilevel * Math.min(settings.warmupSlices / slices, 1);
  const before =
    training === 'bilevel' ? warmup + evaluationsBeforeMaid({ slices, rows, columns }, settings) / slices : 0;
  return Math.min(perEvaluation * Math.min(budget, before + stepsToTake * evaluationsPerStep[training]), 60 * minutes);
}
