/**
 * L-BFGS's metric for a CT reconstruction: M⁻¹ = DGLGD. G and D even out R, as in preconditioner.ts, and D also the rays'
 * weights. The eigenvalues of AᵀA rise as 1/frequency, and L levels them below a cutoff. L takes passes of its own, which
 * a solve from a cold start repays: at a weak weight, several times over.
 *
 * The numbers here gave the fewest iterations over simulated and measured scans. Halving or doubling one costs up to a tenth.
 */
import type { Tensor } from '../backend/backend.js';
import { convolve, expression, type Expression, type FilterBank } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { mean, sum } from '../core/numbers.js';
import { bankNorm, leastResponse } from '../operators/filters.js';
import type { SmoothFunction } from './lbfgs.js';
import { lowModeFilter } from './low-modes.js';
import { diagonalOf, smoothing } from './preconditioner.js';
import type { DataTerm, Stiffness } from './problem.js';

/** How many times the data term's typical curvature R's peak may be before R, and not AᵀA, sets the pace. */
const stiffRatio = 20;

/** An eigenvalue of AᵀA, as a share of the largest. */
const shareAt = (halfPeriods: number) => 1 / Math.sqrt(1 + (1.5 * halfPeriods) ** 2);

/** Edges move and sharpen during a solve. Blurred by this, their first places serve to its end. */
const binomial = [1, 8, 28, 56, 70, 56, 28, 8, 1];
const blur: FilterBank = {
  outputs: 1,
  inputs: 1,
  size: binomial.length,
  weights: Float32Array.from(
    binomial.flatMap((down) => binomial.map((across) => (down * across) / sum(binomial) ** 2)),
  ),
};

/** The window's side lobes can take a response through 0, and the solver would never move that frequency. */
function keptPositive(filter: FilterBank): FilterBank {
  const middle = (filter.weights.length - 1) / 2;
  const lift = Math.max(0.03 - leastResponse(filter), 0);
  return { ...filter, weights: filter.weights.map((weight, tap) => weight + (tap === middle ? lift : 0)) };
}

export function rampMetricAt(
  scope: Scope,
  { forward, rowSums, ridge }: DataTerm,
  stiffness: Stiffness,
  x: Tensor,
  gradient: (x: Tensor) => Expression,
): Omit<SmoothFunction, 'lipschitz'> {
  const { backend, shape } = x;
  const { squaredNorm, typicalCurvature } = forward;
  const pixels = shape.rows * shape.columns;
  /** The usual weight of a ray, and that of the rays through each pixel as a share of it. */
  const weight = (rowSums && mean(backend.evaluate({ sums: [rowSums] }).sums[0]) / (pixels * squaredNorm)) || 1;
  const localWeight = rowSums?.over(weight * squaredNorm).atLeast(0.01) ?? expression(1);

  const stiffer = (stiffness.typical * bankNorm(stiffness.bank) ** 2) / (stiffRatio * weight * typicalCurvature);
  const cutoff = Math.max(Math.max(shape.rows, shape.columns) / 3 / Math.max(stiffer, 1) ** 0.35, 1);
  const L = lowModeFilter(scope, shape, cutoff, (halfPeriods) => shareAt(cutoff) / shareAt(halfPeriods));
  /** The data term's curvature at the cutoff. */
  const floor = shareAt(cutoff) * weight * squaredNorm + ridge;
  const G = keptPositive(smoothing(stiffness, 2 * floor, 3, (share) => Math.cos((Math.PI / 2) * share)));

  const { diagonal, typical } = diagonalOf(stiffness, x);
  const relative = convolve(blur, diagonal)
    .plus(localWeight.times(5 * floor))
    .over(typical + 5 * floor);
  const D = scope.store(relative.log().times(-0.4).exp());

  const smoothed = scope.zeros(shape);
  return {
    gradients(at, g) {
      const value = gradient(at);
      backend.evaluate({
        assign: [
          [g, value],
          [smoothed, convolve(G, value.times(D))],
        ],
      });
      return { g, p: convolve(G, L(smoothed)).times(D) };
    },
    firstStep: 0.4 / floor,
    stretch: 1.5,
    memory: 4,
  };
}
