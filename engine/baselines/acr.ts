/**
 * The adversarial convex regularizer (Mukherjee et al. 2020) on our ICNN. It learns to be small on clean images and
 * large on FBP images, with the loss R(clean) − R(FBP) + 10(‖∇R(mix)‖ − 1)², and never solves a reconstruction.
 */
import type { Backend } from '../backend/backend.js';
import { Scope } from '../backend/scope.js';
import { unflatten } from '../core/parameters.js';
import type { Stack } from '../core/stack.js';
import { smoothIcnn } from '../models/icnn.js';
import { addThetaGradient, emptyTheta, type Model } from '../models/model.js';
import { thetaGradient } from '../operators/derivatives.js';

const penaltyWeight = 10;

export interface AcrSample {
  readonly clean: Stack;
  readonly noisy: Stack;
  /** Where the gradient penalty is taken: 0 at the clean image, 1 at the noisy one. */
  readonly mix: number;
}

/** The loss on one slice, its gradient in θ, and ‖∇R(mix)‖. */
export function acrLoss(
  backend: Backend,
  icnn: Model,
  theta: Float64Array,
  gamma: number,
  w: number,
  sample: AcrSample,
): { loss: number; gradient: Float64Array; slope: number } {
  using scope = new Scope(backend);
  const R = smoothIcnn({ parameters: unflatten(icnn.shapes, theta), gamma, w });
  const [clean, noisy] = [scope.upload(sample.clean), scope.upload(sample.noisy)];
  const mix = scope.store(clean.plus(noisy.minus(clean).times(sample.mix)));
  const imageGradient = scope.store(R.gradient(mix));
  const [[onClean], [onNoisy], [squaredSlope]] = backend.evaluate({
    sums: [R.value(clean), R.value(noisy), imageGradient.squared()],
  }).sums;
  const slope = Math.sqrt(squaredSlope);

  const gradient = emptyTheta(icnn);
  addThetaGradient(backend, icnn, [thetaGradient(R.value(clean)), thetaGradient(R.value(noisy), -1)], gradient);
  // ∂‖∇R‖/∂θ is the mixed derivative along ∇R/‖∇R‖.
  if (slope > 0)
    addThetaGradient(
      backend,
      icnn,
      R.mixedDerivative(mix, imageGradient),
      gradient,
      (2 * penaltyWeight * (slope - 1)) / slope,
    );
  return { loss: onClean - onNoisy + penaltyWeight * (slope - 1) ** 2, gradient, slope };
}
