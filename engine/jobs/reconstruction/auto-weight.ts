/** Fits a regularizer to a scan that it was not trained for, from the scan alone. */
import type { Backend, Tensor } from '../../backend/backend.js';
import { Scope } from '../../backend/scope.js';
import { misfitOn } from '../../bilevel/loss.js';
import type { Geometry } from '../../core/geometry.js';
import { quantile, range, sum } from '../../core/numbers.js';
import { pickRows, subStack, type Stack } from '../../core/stack.js';
import type { Regularizer } from '../../storage/regularizer-file.js';
import { methodOf } from '../../methods/methods.js';
import type { Model } from '../../models/model.js';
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

/** How a view or two sees a network's edges is a matter of luck. With fewer left out, a guided model is judged by its first solve. */
const fewestViewsToJudgeNetwork = 3;

/** The fit takes half of the views, where that leaves this many and a third of the image's side. Fewer would slow the solver. */
const enoughViews = 160;

/**
 * The best weight grows as the root of the number of views, but a fit on fewer comes out a little high. With this power,
 * fits on half of the views matched those on seven eighths, over phantoms and Mayo slices.
 */
const growthWithViews = 0.3;

/**
 * The first weight that is tried, over the guess, and the factor to the next. A plain model's valley is so wide and smooth that
 * three weights place its bottom, and its walk begins above the guess so that it seldom has to turn back. A guided model's
 * valley is narrow, and ends in a cliff where the network takes noise for edges. Its trials take two solves each, so two that lie
 * on either side of the bottom must do.
 */
const walks = { plain: { first: 2.5, factor: 1 / 2.5 }, guided: { first: 0.8, factor: 1.5 } };

/**
 * Shares of the way from the first of those two to the second. On the cliff, a blend gains by averaging the noise of both, and so
 * seems to be near the bottom. It is therefore not trusted where it leans to the higher weight.
 */
const trustedBlends = { from: -0.5, to: 0.85 };

/**
 * Errors that views share, such as rings and edges that pixels cannot fit, look like detail to the views that were left
 * out. So the weight is never below this share of the one that the noise suggests.
 */
const leastShare = 0.25;

/** A real edge does not follow the pixels. What they cannot fit of a ray counts as noise of this many pixels' length. */
const edgeMisfit = 0.05;

/** The noise in a pixel, for images in [0, 1], down to which the best weight is in proportion to it. */
const usualNoise = 0.15;

/** The same for a guided model, as a multiple of the noise in a pixel that it was trained at. */
const mostNoisiness = 1.5;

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

/** From a smooth FBP, on no more pixels than it takes. */
export function intensityOf(backend: Backend, geometry: Geometry | undefined, sample: Stack): number {
  const factor = geometry ? Math.floor(Math.min(geometry.rows, geometry.columns) / (3 * coarseSide)) : 1;
  const coarse = geometry && factor > 1 ? coarsened(geometry, factor) : undefined;
  return fitIntensity(
    directImages(backend, coarse ?? { geometry }, coarse?.reduce(sample) ?? sample, { filter: 'hann' }),
  );
}

/** `sample` is a slice or two of the scan. A simulated one was made from pixels, so pixels can fit it. */
export async function fitToScan(
  backend: Backend,
  geometry: Geometry | undefined,
  sample: Stack,
  regularizer: Regularizer,
  settings: SolveSettings & { intensity?: number; isSimulated?: boolean },
): Promise<Tuned> {
  const intensity = settings.intensity ?? intensityOf(backend, geometry, sample);
  const { model } = methodOf(regularizer);
  if (!model) return { regularizer, gamma: regularizer.gamma, intensity };

  // A first guess keeps the trained ratio of the weight to the noise that reaches a pixel.
  const scaled = scaledStack(sample, 1 / intensity);
  const { setup, gamma: trained } = regularizer;
  const perNoise = setup?.noise ? trained / (setup.noise * noiseGain(setup.geometry)) : model.gammaPerNoise;
  const leastNoise = geometry && !settings.isSimulated ? edgeMisfit * geometry.pixelSize : 1e-3;
  const noise = noiseGain(geometry) * Math.max(estimateNoise(scaled), leastNoise);
  const guess = perNoise * noise;
  const heldOut = (geometry?.angles.length ?? 0) / heldOutEvery;
  if (!geometry || heldOut < 1) return { regularizer, gamma: guess, intensity };
  const first = heldOut < fewestViewsToJudgeNetwork ? model.guide : undefined;
  const weights = { ...regularizer, ...first?.weightsIn(regularizer), gamma: guess };
  const gamma = await crossValidate(backend, geometry, scaled, first?.model ?? model, weights, noise, {
    ...settings,
    onProgress: showing((images) => scaledStack(images, intensity), settings.onProgress),
  });
  return { regularizer, gamma, intensity };
}

/** The views to reconstruct from, and those to predict, which lie between them. */
export function splitViews({ angles, rows, columns }: Geometry): [kept: number[], held: number[]] {
  const step = angles.length / 2 >= Math.max(enoughViews, rows / 3, columns / 3) ? 2 : 1;
  const isHeld = (rank: number) => rank % heldOutEvery === heldOutEvery / 2 + step - 1;
  const inOrder = range(angles.length).sort((a, b) => angles[a] - angles[b]);
  return [inOrder.filter((_, rank) => rank % step === 0 && !isHeld(rank)), inOrder.filter((_, rank) => isHeld(rank))];
}

/** Misfits differ by some hundredths from one weight to the next, and each is known well enough long before its image is. */
const settled = { first: { iterations: 5, change: 0.005 }, second: { iterations: 8, change: 0.004 } };

/** A guided model's second solve is slower, and is watched for longer. */
function hasSettled(misfits: readonly number[], solve: keyof typeof settled): boolean {
  const count = Math.max(settled[solve].iterations, Math.round(misfits.length / 3));
  const latest = misfits.slice(-count - 1);
  return latest.length > count && Math.max(...latest) < (1 + settled[solve].change) * Math.min(...latest);
}

/** The weight whose reconstruction from most views best predicts the others. `noise` is what reaches a pixel through Aᵀ. */
async function crossValidate(
  backend: Backend,
  geometry: Geometry,
  sinograms: Stack,
  model: Model,
  weights: Regularizer,
  noise: number,
  settings: SolveSettings,
): Promise<number> {
  using scope = new Scope(backend);
  const [kept, held] = splitViews(geometry).map((views) => ({
    geometry: { ...geometry, angles: views.map((view) => geometry.angles[view]) },
    sinograms: pickRows(sinograms, views),
  }));
  const loss = misfitOn(scope, {
    forward: createForward(scope, held.geometry, { rough: true }),
    measurements: held.sinograms,
  });
  const misfitOf = (images: Tensor) => sum(loss.values(images));

  let trials = 0;
  const firstTwo: Tensor[] = [];
  /** The solve in hand, and its misfit after each iteration. */
  let [solve, misfits]: [keyof typeof settled, number[]] = ['first', []];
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
      misfits.push(misfitOf(images));
      return hasSettled(misfits, solve);
    },
    onGuide: () => ([solve, misfits] = ['second', []]),
    onProgress: ({ done, images }) => settings.onProgress?.({ done: 1 - 0.6 ** (trials - 1 + done), images }),
  });

  const keptShare = kept.geometry.angles.length / geometry.angles.length;
  // Where there is little noise, the best weight falls faster than the noise does. A network is at home at its training's noise.
  const { setup } = weights;
  const guess =
    weights.gamma *
    (model.guide && setup?.noise
      ? Math.cbrt(Math.min(noise / noiseGain(geometry) ** 2 / (setup.noise / noiseGain(setup.geometry)), mostNoisiness))
      : Math.sqrt(Math.min((keptShare * noise) / forward.typicalCurvature / usualNoise, 1)));
  const least = leastShare * weights.gamma;
  const { first, factor } = walks[model.guide ? 'guided' : 'plain'];
  const firstWeight = first * Math.max(guess, least);
  const misfitAt = async (gamma: number) => {
    [trials, solve, misfits] = [trials + 1, 'first', []];
    const images = await reconstruction.solve(model, { ...weights, gamma: gamma * keptShare ** growthWithViews });
    if (model.guide && trials <= 2) firstTwo.push(scope.store(images));
    // A guided trial stops before the noise of a lower weight has grown, so each step down must gain more than a trial can be off.
    const stepsDown = model.guide ? Math.max(Math.log(firstWeight / gamma) / Math.log(factor), 0) : 0;
    return misfitOf(images) * (1 + stepsDown * settled.second.change);
  };
  // The misfit is a parabola along the line between two images, and the best blend of them stands for the weight between.
  const bottomOfFirstTwo = () => {
    const [a, b] = firstTwo;
    const [atA, halfway, atB] = [a, scope.store(a.plus(b).over(2)), b].map(misfitOf);
    const share = 0.5 + (atA - atB) / (4 * (atA - 2 * halfway + atB));
    return share > trustedBlends.from && share < trustedBlends.to ? share : undefined;
  };
  const { bottom } = await findValley(misfitAt, firstWeight, factor, {
    least,
    bottomOfFirstTwo: model.guide && bottomOfFirstTwo,
  });
  return Math.max(bottom, least);
}
