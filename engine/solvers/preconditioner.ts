/**
 * An approximate inverse of ∇²Φ, up to a factor: M⁻¹ = DGGD. Trained filters make R hundreds of times stiffer at high
 * frequencies than the data term, and stiffer in flat regions than at edges. The small filter G evens out the first,
 * and the diagonal D the second. It only changes the solvers' path: they stop on the true residual.
 */
import type { Tensor } from '../backend/backend.js';
import { convolve, expression, type Expression, type FilterBank } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { range, sum } from '../core/numbers.js';
import { powerSpectrum, transposed } from '../operators/filters.js';
import type { DataTerm, Stiffness } from './problem.js';

export type Preconditioner = (residual: Expression) => Expression;

/** Stiffness below this many times the data term's typical curvature is left alone. */
const threshold = 6;

export function preconditionerAt(
  scope: Scope,
  { forward, ridge, free }: DataTerm,
  stiffness: Stiffness,
  x: Tensor,
): Preconditioner {
  const floor = threshold * (forward.typicalCurvature + ridge);
  // Fejér's window keeps G's response positive.
  const G = smoothing(stiffness, floor, 2, (share) => 1 - Math.abs(share));
  const { diagonal, typical } = diagonalOf(stiffness, x);
  const D = scope.store(
    expression(floor + typical)
      .over(diagonal.plus(floor))
      .sqrt()
      .times(free ?? 1),
  );
  return (residual) => convolve(G, convolve(G, residual.times(D))).times(D);
}

/** The diagonal of ∇²R at x, and its usual size. */
export function diagonalOf({ bank, typical, at }: Stiffness, x: Tensor): { diagonal: Expression; typical: number } {
  const squares = bank.weights.map((weight) => weight * weight);
  return {
    diagonal: convolve(transposed({ ...bank, weights: squares }), at(x)).atLeast(0),
    typical: typical * sum(Array.from(squares)),
  };
}

/** G, with a response near (1 + ∇²R/floor)^−½. It passes a constant unchanged. `taper` is a window on (−1, 1). */
export function smoothing(
  { bank, typical }: Stiffness,
  floor: number,
  radius: number,
  taper: (share: number) => number,
): FilterBank {
  const response = powerSpectrum(bank).map((point) => ({
    ...point,
    power: (1 + (typical * point.power) / floor) ** -0.5,
  }));
  const offsets = range(2 * radius + 1).map((tap) => tap - radius);
  const window = (offset: number) => taper(offset / (radius + 1));
  const taps = offsets.flatMap((dy) =>
    offsets.map(
      (dx) =>
        window(dy) *
        window(dx) *
        sum(response.map(({ down, across, power }) => power * Math.cos(down * dy + across * dx))),
    ),
  );
  return { outputs: 1, inputs: 1, size: offsets.length, weights: Float32Array.from(taps, (tap) => tap / sum(taps)) };
}
