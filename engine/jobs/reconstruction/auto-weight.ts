/** Fits a regularizer to a scan that it was not trained for, from the scan alone. */
import type { Backend, Tensor } from '../../backend/backend.js';
import { Scope } from '../../backend/scope.js';
import type { Geometry } from '../../core/geometry.js';
import { quantile, range, sum } from '../../core/numbers.js';
import { pickRows, subStack, type Stack } from '../../core/stack.js';
import type { Regularizer } from '../../storage/regularizer-file.js';
import { methodOf } from '../../methods/methods.js';
import type { Model, Weights } from '../../models/model.js';
import { coarsened } from '../../operators/binning.js';
import { createForward, noiseGain } from '../../operators/forward.js';
import { estimateNoise } from '../../operators/noise-level.js';
import { resizeSquare } from '../../operators/resize.js';
import { findValley } from '../../solvers/weight-search.js';
import { showing } from './progress.js';
import {
  directImages,
  Reconstruction,
  scaledStack,
  usesLbfgs,
  type SolveSettings,
  type Tuned,
} from './reconstructor.js';

/** One view in so many is left out. */
const heldOutEvery = 8;

/** The fit takes half of the views, where that leaves this many and a third of the image's side. Fewer would slow the solver. */
const enoughViews = 160;

/**
 * The best weight grows as the root of the number of views, but a fit on fewer comes out a little high. With this power,
 * fits on half of the views matched those on seven eighths, over phantoms and Mayo slices.
 */
const growthWithViews = 0.3;

/** Between the weights that are tried. The valley is so wide and smooth that three such place its bottom. */
const stride = 2.5;

/**
 * Errors that views share, such as rings and edges that pixels cannot fit, look like detail to the views that were left
 * out. So the weight is never below this share of the one that the noise suggests.
 */
const leastShare = 0.25;

/** A real edge does not follow the pixels. What they cannot fit of a ray counts as noise of this many pixels' length. */
const edgeMisfit = 0.05;

/** The noise in a pixel, for images in [0, 1], down to which the best weight is in proportion to it. */
const usualNoise = 0.15;

/** The brightest tissue of a slice that was scaled to [0, 1], once it has been averaged down to `coarseSide` pixels. */
const typicalBrightness = 0.7;
const coarseSide = 64;

/** The value to regard as 1. Averaging keeps noise and streaks from setting it. */
export function fitIntensity(images: Stack): number {
  const side = Math.min(coarseSide, images.rows, images.columns);
  const coarse = range(images.slices).flatMap((slice) =>
    Array.from(resizeSquare(subStack(images, slice), side).data, Math.abs),
  );
  return quantile(coarse, 0.999) / typicalBrightness || 1;
}

/** A smooth FBP, on no more pixels than the intensity needs. */
function quickLook(backend: Backend, geometry: Geometry | undefined, sample: Stack): Stack {
  const factor = geometry ? Math.floor(Math.min(geometry.rows, geometry.columns) / (3 * coarseSide)) : 1;
  const coarse = geometry && factor > 1 ? coarsened(geometry, factor) : undefined;
  return directImages(backend, coarse ?? { geometry }, coarse?.reduce(sample) ?? sample, { filter: 'hann' });
}

/** `sample` is a slice or two of the scan. A simulated one was made from pixels, so pixels can fit it. */
export async function fitToScan(
  backend: Backend,
  geometry: Geometry | undefined,
  sample: Stack,
  regularizer: Regularizer,
  settings: SolveSettings & { intensity?: number; isSimulated?: boolean },
): Promise<Tuned> {
  const intensity = settings.intensity ?? fitIntensity(quickLook(backend, geometry, sample));
  const { model } = methodOf(regularizer);
  if (!model) return { regularizer, gamma: regularizer.gamma, intensity };

  // A first guess keeps the trained ratio of the weight to the noise that reaches a pixel.
  const scaled = scaledStack(sample, 1 / intensity);
  const { setup, gamma: trained } = regularizer;
  const perNoise = setup?.noise ? trained / (setup.noise * noiseGain(setup.geometry)) : model.gammaPerNoise;
  const leastNoise = geometry && !settings.isSimulated ? edgeMisfit * geometry.pixelSize : 1e-3;
  const noise = noiseGain(geometry) * Math.max(estimateNoise(scaled), leastNoise);
  const guess = perNoise * noise;
  // A guided model is trained for the weight that suits its first reconstruction, which is much cheaper to find.
  const weights = { ...(model.guide?.weightsIn(regularizer) ?? regularizer), gamma: guess };
  const gamma =
    geometry && geometry.angles.length >= heldOutEvery
      ? await crossValidate(backend, geometry, scaled, model.guide?.model ?? model, weights, noise, {
          ...settings,
          onProgress: showing((images) => scaledStack(images, intensity), settings.onProgress),
        })
      : guess;
  return { regularizer, gamma, intensity };
}

/** The views to reconstruct from, and those to predict, which lie between them. */
export function splitViews({ angles, rows, columns }: Geometry): [kept: number[], held: number[]] {
  const step = angles.length / 2 >= Math.max(enoughViews, rows / 3, columns / 3) ? 2 : 1;
  const isHeld = (rank: number) => rank % heldOutEvery === heldOutEvery / 2 + step - 1;
  const inOrder = range(angles.length).sort((a, b) => angles[a] - angles[b]);
  return [inOrder.filter((_, rank) => rank % step === 0 && !isHeld(rank)), inOrder.filter((_, rank) => isHeld(rank))];
}

/** Misfits differ by some hundredths from one weight to the next. Each is known well enough long before its image is. */
function hasSettled(misfits: readonly number[]): boolean {
  const count = Math.max(5, Math.round(misfits.length / 3));
  const latest = misfits.slice(-count - 1);
  return latest.length > count && Math.max(...latest) < 1.005 * Math.min(...latest);
}

/** The weight whose reconstruction from most views best predicts the others. `noise` is what reaches a pixel through Aᵀ. */
async function crossValidate(
  backend: Backend,
  geometry: Geometry,
  sinograms: Stack,
  model: Model,
  weights: Weights,
  noise: number,
  settings: SolveSettings,
): Promise<number> {
  using scope = new Scope(backend);
  const [kept, held] = splitViews(geometry).map((views) => ({
    geometry: { ...geometry, angles: views.map((view) => geometry.angles[view]) },
    sinograms: pickRows(sinograms, views),
  }));
  const projector = scope.own(backend.projector(held.geometry));
  const measured = scope.upload(held.sinograms);
  const trust = held.sinograms.weights ? scope.upload({ ...held.sinograms, data: held.sinograms.weights }) : 1;
  const predicted = scope.zeros(measured.shape);
  const misfitOf = (images: Tensor) => {
    projector.project(images, predicted);
    return sum(backend.evaluate({ sums: [predicted.minus(measured).squared().times(trust)] }).sums[0]);
  };

  /** For each weight that has been tried, the misfit after each iteration. */
  const trials: number[][] = [];
  const rough = usesLbfgs(model, weights, settings);
  // The other solvers start so slowly that a misfit can seem settled before it has begun to move.
  const isBrisk = rough && !settings.nonnegative;
  const forward = createForward(scope, kept.geometry, { rough });
  const reconstruction = new Reconstruction(scope, forward, kept.sinograms, {
    ...settings,
    tolerance: isBrisk ? 2e-3 : 1e-3,
    maxIterations: 300,
    suffices(images) {
      if (!isBrisk) return false;
      const misfits = trials[trials.length - 1];
      misfits.push(misfitOf(images));
      return hasSettled(misfits);
    },
    onProgress: ({ done, images }) => settings.onProgress?.({ done: 1 - 0.6 ** (trials.length - 1 + done), images }),
  });

  const keptShare = kept.geometry.angles.length / geometry.angles.length;
  // Where there is little noise, the best weight falls faster than the noise does.
  const guess = weights.gamma * Math.sqrt(Math.min((keptShare * noise) / forward.typicalCurvature / usualNoise, 1));
  const least = leastShare * weights.gamma;
  const { bottom } = await findValley(
    async (gamma) => {
      trials.push([]);
      return misfitOf(await reconstruction.solve(model, { ...weights, gamma: gamma * keptShare ** growthWithViews }));
    },
    // From above the guess, so that the walk seldom has to turn back.
    stride * Math.max(guess, least),
    1 / stride,
    least,
  );
  return Math.max(bottom, least);
}
