/** Which noise model a scan gets. */
import { z } from 'zod';
import { InputError } from '../core/errors.js';
import type { Stack } from '../core/stack.js';
import type { Scan } from '../formats/arrays/sources.js';
import { noiseModels, plainCounting, weighRays, type NoiseModel } from '../operators/noise-model.js';
import { simulatedCounting } from './simulation/measure.js';

export const noiseModelOption = z
  .enum(noiseModels)
  .describe(
    'How rays are weighted. With photons, each by the photons that got through: the default where counts are known. With gaussian, all measured rays alike. With unweighted, even those that were filled in.',
  );

export interface Weighing {
  readonly noiseModel: NoiseModel;
  /** What to tell users, unless all rays count alike. */
  readonly notes: readonly string[];
  weigh(measurements: Stack): Stack;
}

export function weighingFor(
  { geometry, simulation, countsPhotons }: Pick<Scan, 'geometry' | 'simulation' | 'countsPhotons'>,
  given?: NoiseModel,
): Weighing {
  if (!geometry && given === 'photons')
    throw new InputError('--noise-model photons is for sinograms, not for noisy images. Leave it out.');
  const simulated = geometry && simulation && simulatedCounting(simulation, geometry);
  const noiseModel = given ?? (countsPhotons || simulation?.photons ? 'photons' : 'gaussian');
  const isDecided = noiseModel === 'photons' && !given;
  return {
    noiseModel,
    notes: isDecided ? ['Each ray is weighted by its photons. --noise-model gaussian weights all alike.'] : [],
    weigh: (measurements) => weighRays(measurements, noiseModel, simulated ?? plainCounting),
  };
}
