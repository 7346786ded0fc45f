/**
 * An approximate inverse of ∇²Φ, up to a factor: M⁻¹ = DGGD. Trained filters make R hundreds of times stiffer at high
 * frequencies than the data term, and stiffer in flat regions than at edges. The small filter G evens out the first,
 * and the diagonal D the second. It only changes the solvers' path: they stop on the true residual.
 */
import type { Tensor } from '../backend/backend.js';
import { convolve, expression, type Expression, type FilterBank } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { range, sum } from '../core/numbers.js';
import { bankNorm, powerSpectrum, transposed } from '../operators/filters.js';
import { lowModeFilter } from './low-modes.js';
import type { DataTerm, Stiffness } from './problem.js';

export type Preconditioner = (residual: Expression) => Expression;

/** Stiffness below this many times the data term's typical curvature is left alone. */
const threshold = 6;

export function preconditionerAt(
  scope: Scope,
  { forward, ridge }: DataTerm,
  stiffness: Stiffness,
  x: Tensor,
): Preconditioner {
  const floor = threshold * (forward.typicalCurvature + ridge);
  const G = smoothing(stiffness, floor, 2);
  const D = scaling(scope, stiffness, x, floor);
  return (residual) => convolve(G, convolve(G, residual.times(D))).times(D);
}

/** How many times the data term's typical curvature R's peak may be before R, and not AᵀA, sets a solver's pace. */
const stiffRatio = 20;

/** Above 1 where R sets the pace. There it pays to fit the preconditioner again as the image changes. */
export function stiffnessOver({ forward }: DataTerm, { bank, typical }: Stiffness): number {
  return (typical * bankNorm(bank) ** 2) / (stiffRatio * forward.typicalCurvature);
}

/**
 * M⁻¹ = DGLGD, for CT. The eigenvalues of AᵀA rise as 1/frequency, and L levels them below a cutoff. It takes passes
 * of its own, which a long solve repays: at a weak weight, several times over.
 */
export function rampPreconditionerAt(
  scope: Scope,
  data: DataTerm,
  stiffness: Stiffness,
  x: Tensor,
): { precondition: Preconditioner; firstStep: number } {
  const { forward, ridge } = data;
  const side = Math.max(x.shape.rows, x.shape.columns);
  const cutoff = Math.max(side / 8 / Math.sqrt(Math.max(stiffnessOver(data, stiffness), 1)), 1);
  /** An eigenvalue of AᵀA, as a share of the largest. */
  const share = (halfPeriods: number) => 1 / Math.hypot(1, 1.5 * halfPeriods);
  const L = lowModeFilter(scope, x.shape, cutoff, (halfPeriods) => share(cutoff) / share(halfPeriods));
  const floor = share(cutoff) * data.curvature + ridge;
  const G = smoothing(stiffness, floor, 3);
  const D = scaling(scope, stiffness, x, Math.max(floor, 3 * share(cutoff) * forward.squaredNorm));
  const smoothed = scope.zeros(x.shape);
  return {
    precondition: (residual) => convolve(G, L(smoothed.set(convolve(G, residual.times(D))))).times(D),
    firstStep: 0.25 / floor,
  };
}

/** G. */
function smoothing({ bank, typical }: Stiffness, floor: number, radius: number): FilterBank {
  const response = powerSpectrum(bank).map((point) => ({
    ...point,
    power: (1 + (typical * point.power) / floor) ** -0.5,
  }));
  return filterWithResponse(response, radius);
}

/** D. */
function scaling(scope: Scope, { bank, typical, at }: Stiffness, x: Tensor, floor: number): Tensor {
  const squares = bank.weights.map((weight) => weight * weight);
  const diagonal = convolve(transposed({ ...bank, weights: squares }), at(x));
  const typicalDiagonal = typical * sum(Array.from(squares));
  return scope.store(
    expression(floor + typicalDiagonal)
      .over(diagonal.atLeast(0).plus(floor))
      .sqrt(),
  );
}

/** Fejér's window keeps the response positive, and so M⁻¹ definite. The filter passes a constant unchanged. */
function filterWithResponse(response: ReturnType<typeof powerSpectrum>, radius: number): FilterBank {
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
