/** All that MAID knows of a bilevel problem. */

/** The loss at inexact solutions, and an interval around it that holds the exact one. */
export interface LossBounds {
  readonly value: number;
  readonly lower: number;
  readonly upper: number;
  /** Whether the solver could get no closer than this, so that a tighter tolerance would not help. */
  readonly atFloor: boolean;
}

/** `current` is the accepted θ. `trial` is the last one tried. */
export type Point = 'current' | 'trial';

export interface Oracle {
  /** Makes θ the trial point, to be solved from the current point's solution. */
  propose(theta: Float64Array): void;
  /** Solves the lower level to ε, continuing from where the point's last solve ended. */
  solve(point: Point, epsilon: number): Promise<LossBounds>;
  /** Makes the trial point the current one. */
  accept(): void;
  /** The hypergradient at the current point, with the adjoint solved to δ. */
  hypergradient(delta: number): Promise<Float64Array>;
}

/** The set that θ must stay in. */
export interface Constraints {
  project(theta: Float64Array): Float64Array;
  /** What the constraints leave of a direction, for a descent from θ against `gradient`. */
  restrict(direction: Float64Array, theta: Float64Array, gradient: Float64Array): Float64Array;
  /** A positive definite map that turns a gradient into a better direction. */
  precondition?(gradient: Float64Array): Float64Array;
}

export const unconstrained: Constraints = { project: (theta) => theta, restrict: (direction) => direction };

/**
 * For ℓ = ½‖Bx − v‖² and ‖B(x − x̂)‖ ≤ ε: ℓ(x) − √(2ℓ)ε ≤ ℓ(x̂) ≤ ℓ(x) + √(2ℓ)ε + ε²/2. Against a true image, B is the
 * identity, and this is the paper's Lemma 5.
 */
export function boundSquaredLoss(loss: number, error: number): { lower: number; upper: number } {
  const slack = Math.sqrt(2 * loss) * error;
  return { lower: loss - slack, upper: loss + slack + error ** 2 / 2 };
}
