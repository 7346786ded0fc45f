/**
 * An approximate inverse of ∇²Φ, up to a factor: M⁻¹ = DGGD. Trained filters make R hundreds of times stiffer at high
 * frequencies than the data term, and stiffer in flat regions than at edges. The small filter G evens out the first,
 * and the diagonal D the second. It only changes the solvers' path: they stop on the true residual.
 */
import type { Tensor } from '../backend/backend.js';
import { convolve, expression, type Expression, type FilterBank } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { mean, range, sum } from '../core/numbers.js';
import { powerSpectrum, transposed } from '../operators/filters.js';
import type { DataTerm, Stiffness } from './problem.js';

export type Preconditioner = (residual: Expression) => Expression;

/** Stiffness below this many times the data term's typical curvature is left alone. */
const threshold = 6;

const radius = 2;

export function preconditionerAt(
  scope: Scope,
  { forward, ridge }: DataTerm,
  { bank, typical, at }: Stiffness,
  x: Tensor,
): Preconditioner {
  const floor = threshold * (forward.typicalCurvature + ridge);
  const spectrum = powerSpectrum(bank);
  const G = filterWithResponse(
    spectrum.map((point) => ({ ...point, power: (1 + (typical * point.power) / floor) ** -0.5 })),
  );
  const diagonal = convolve(transposed({ ...bank, weights: bank.weights.map((weight) => weight * weight) }), at(x));
  const typicalDiagonal = typical * mean(spectrum.map(({ power }) => power));
  const D = scope.store(
    expression(floor + typicalDiagonal)
      .over(diagonal.plus(floor))
      .sqrt(),
  );
  return (residual) => convolve(G, convolve(G, residual.times(D))).times(D);
}

/** Fejér's window keeps the response positive, and so M⁻¹ definite. The filter passes a constant unchanged. */
function filterWithResponse(response: ReturnType<typeof powerSpectrum>): FilterBank {
  const offsets = range(2 * radius + 1).map((tap) => tap - radius);
  const window = (offset: number) => 1 - Math.abs(offset) / (radius + 1);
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
