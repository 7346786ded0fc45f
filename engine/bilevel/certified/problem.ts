import type { Layout } from './operator.js';
import type { Separable } from './separable.js';

/**
 * A bilevel problem that meets the paper's Assumptions 1 to 3:
 * minimise ℓ₁(x̂) + ℓ₂(ŷ) over K, where (x̂, ŷ) solves (S), min over x, max over y of ⟨Kx, y⟩ + g(x) − f*(y).
 */
export interface SmoothBilevelProblem {
  readonly layout: Layout;
  readonly g: Separable;
  readonly fStar: Separable;
  readonly loss1: Separable;
  readonly loss2: Separable;
}

/** (x, y), or the adjoint variables (X, Y). */
export interface PrimalDual {
  readonly primal: Float64Array;
  readonly dual: Float64Array;
}

/** Distances to a saddle point: (εˣ, εʸ), or (δˣ, δʸ). */
export interface Accuracy {
  readonly primal: number;
  readonly dual: number;
}
