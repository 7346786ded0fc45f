/** Tests a user's model on small inputs, before any training is spent on it. */
import { z } from 'zod';
import { TomaidError } from '../core/errors.js';
import { rounded } from '../core/numbers.js';
import { parameterCount } from '../core/parameters.js';
import { checkDerivatives, type Check } from '../models/custom/checks.js';
import type { Convexity } from '../models/model.js';
import { computeOptions, openBackend } from './backends.js';
import { defineJob } from './job.js';
import { modelFileOption, useModelFiles } from './model-files.js';

const options = z.object({
  model: modelFileOption.describe("The model's file."),
  seed: z.int().min(0).default(0).describe('Draws other inputs.'),
  ...computeOptions.shape,
});

export interface ModelReport {
  readonly name: string;
  readonly parameters: number;
  readonly checks: Check[];
  readonly convexity: Convexity;
}

/** Rejects where a derivative is wrong. A model that is not convex passes, and its report says so. */
export const checkModel = defineJob(options, async (given, context): Promise<ModelReport> => {
  const [{ model }] = await useModelFiles([given.model]);
  if (!model?.custom) throw new RangeError('A file gives a model of its own.');
  using scope = await openBackend(given, context);
  const checks = await checkDerivatives(scope, model, given.seed);
  const failed = checks
    .filter(({ passed }) => !passed)
    .map(({ name, error }) => `its ${name} is off by ${rounded(100 * error)}%`);
  if (failed.length > 0) {
    throw new TomaidError(
      `${given.model}: ${failed.join(', and ')}. Check what it derives by hand, that its value has no jump, and that it reads no bank's weights itself.`,
    );
  }
  return { name: model.name, parameters: parameterCount(model.shapes), checks, convexity: model.custom.convexity };
});
