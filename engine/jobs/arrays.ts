/** The engine's operators on arrays in memory, for scripts. */
import { InputError } from '../core/errors.js';
import type { Geometry } from '../core/geometry.js';
import type { Stack } from '../core/stack.js';
import { modelNamed, type Regularizer } from '../formats/regularizer-file.js';
import { applyForward } from '../operators/forward.js';
import { openBackend, type ComputeOptions } from './backends.js';

/** R(x) of each slice, for the regularizers that are a formula in x: FoE, ICNN and ACR. */
export async function penaltyValues(
  regularizer: Regularizer,
  images: Stack,
  options: ComputeOptions = {},
): Promise<number[]> {
  const smooth = modelNamed(regularizer.model)?.penalty(regularizer).smooth;
  if (!smooth)
    throw new InputError(`The value of a ${regularizer.model} cannot be computed, only that of a smooth regularizer.`);
  using scope = await openBackend(options);
  return [...scope.backend.evaluate({ sums: [smooth.value(scope.upload(images))] }).sums[0]];
}

/** The sinograms Ax, without noise. */
export async function project(geometry: Geometry, images: Stack, options: ComputeOptions = {}): Promise<Stack> {
  using scope = await openBackend(options);
  return applyForward(scope.backend, { geometry, projector: scope.own(scope.backend.projector(geometry)) }, images);
}
