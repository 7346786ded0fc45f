/** Fits a regularizer to a scan that it was not trained for, from the scan alone. */
import type { Backend } from '../../backend/backend.js';
import { Scope } from '../../backend/scope.js';
import type { Geometry } from '../../core/geometry.js';
import { quantile, range, sum } from '../../core/numbers.js';
import { pickRows, subStack, type Stack } from '../../core/stack.js';
import type { Regularizer } from '../../formats/regularizer-file.js';
import { methodOf } from '../../methods/methods.js';
import type { Model, Weights } from '../../models/model.js';
import { createForward, noiseGain } from '../../operators/forward.js';
import { estimateNoise } from '../../operators/noise-level.js';
import { resizeSquare } from '../../operators/resize.js';
import { searchWeight } from '../../solvers/weight-search.js';
import { showing } from './progress.js';
import { directImages, Reconstruction, scaledStack, type SolveSettings, type Tuned } from './reconstructor.js';

/** One view in so many is left out. */
const heldOutEvery = 8;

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

/** `sample` is a slice or two of the scan. */
export async function fitToScan(
  backend: Backend,
  geometry: Geometry | undefined,
  sample: Stack,
  regularizer: Regularizer,
  settings: SolveSettings & { intensity?: number },
): Promise<Tuned> {
  const direct = directImages(backend, { geometry }, sample, { filter: 'hann' });
  const intensity = settings.intensity ?? fitIntensity(direct);
  const { model } = methodOf(regularizer);
  if (!model) return { regularizer, gamma: regularizer.gamma, intensity };

  // A first guess keeps the trained ratio of the weight to the noise that reaches a pixel.
  const scaled = scaledStack(sample, 1 / intensity);
  const { setup, gamma: trained } = regularizer;
  const perNoise = setup?.noise ? trained / (setup.noise * noiseGain(setup.geometry)) : model.gammaPerNoise;
  const guess = perNoise * noiseGain(geometry) * Math.max(estimateNoise(scaled), 1e-3);
  // A guided model is trained for the weight that suits its first reconstruction, which is much cheaper to find.
  const weights = { ...(model.guide?.weightsIn(regularizer) ?? regularizer), gamma: guess };
  const gamma =
    geometry && geometry.angles.length >= heldOutEvery
      ? await crossValidate(backend, geometry, scaled, model.guide?.model ?? model, weights, {
          ...settings,
          onProgress: showing((images) => scaledStack(images, intensity), settings.onProgress),
        })
      : guess;
  return { regularizer, gamma, intensity };
}

/** The weight whose reconstruction from most views best predicts the others. */
async function crossValidate(
  backend: Backend,
  geometry: Geometry,
  sinograms: Stack,
  model: Model,
  weights: Weights,
  settings: SolveSettings,
): Promise<number> {
  using scope = new Scope(backend);
  const views = range(geometry.angles.length);
  const part = (held: boolean) => {
    const chosen = views.filter((view) => (view % heldOutEvery === heldOutEvery / 2) === held);
    return {
      geometry: { ...geometry, angles: chosen.map((view) => geometry.angles[view]) },
      sinograms: pickRows(sinograms, chosen),
    };
  };
  const [kept, held] = [part(false), part(true)];
  let trials = 0;
  const reconstruction = new Reconstruction(scope, createForward(scope, kept.geometry), kept.sinograms, {
    ...settings,
    tolerance: 1e-3,
    maxIterations: 300,
    onProgress: ({ done, images }) => settings.onProgress?.({ done: 1 - 0.6 ** (trials + done), images }),
  });
  const projector = scope.own(backend.projector(held.geometry));
  const measured = scope.upload(held.sinograms);
  const trust = held.sinograms.weights ? scope.upload({ ...held.sinograms, data: held.sinograms.weights }) : 1;
  const predicted = scope.zeros(measured.shape);

  const { weight } = await searchWeight(
    async (gamma) => {
      projector.project(await reconstruction.solve(model, { ...weights, gamma }), predicted);
      trials++;
      return sum(backend.evaluate({ sums: [predicted.minus(measured).squared().times(trust)] }).sums[0]);
    },
    weights.gamma,
    1.6,
  );
  return (weight * noiseGain(geometry)) / noiseGain(kept.geometry);
}
