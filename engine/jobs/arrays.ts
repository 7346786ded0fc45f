/** The engine's operators on arrays in memory, for scripts. */
import { InputError } from '../core/errors.js';
import type { Geometry } from '../core/geometry.js';
import type { Stack } from '../core/stack.js';
import type { Regularizer } from '../formats/regularizer-file.js';
import { methodOf } from '../methods/methods.js';
import { penaltyOn } from '../models/model.js';
import { applyForward } from '../operators/forward.js';
import { openBackend, type ComputeOptions } from './backends.js';

/** R(x) of each slice, for the regularizers that are a formula in x: FoE, ICNN, ACR and, given its `guide` g, the guided one. */
export async function penaltyValues(
  regularizer: Regularizer,
  images: Stack,
  options: ComputeOptions & { guide?: Stack } = {},
): Promise<number[]> {
  const { model } = methodOf(regularizer);
  if (model?.guide && !options.guide)
    throw new InputError(`A ${model.name} regularizer needs a guide: its first reconstruction.`);
  using scope = await openBackend(options);
  const smooth = model && penaltyOn(scope, model, regularizer, options.guide && scope.upload(options.guide)).smooth;
  if (!smooth)
    throw new InputError(`The value of a ${regularizer.model} cannot be computed, only that of a smooth regularizer.`);
  return [...scope.backend.evaluate({ sums: [smooth.value(scope.upload(images))] }).sums[0]];
}

/** The sinograms Ax, without noise. */
export async function project(geometry: Geometry, images: Stack, options: ComputeOptions = {}): Promise<Stack> {
  using scope = await openBackend(options);
  return applyForward(scope.backend, { geometry, projector: scope.own(scope.backend.projector(geometry)) }, images);
}
