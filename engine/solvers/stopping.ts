import type { Expression, PerSlice } from '../backend/expression.js';
import { TomaidError } from '../core/errors.js';
import { range } from '../core/numbers.js';
import type { Trail } from './trail.js';

/** What a solver is doing now. */
export interface SolverActivity {
  readonly solver: 'lbfgs' | 'cg' | 'pdhg' | 'fista';
  readonly iteration: number;
  /** Slices still above the tolerance. */
  readonly unsolved: number;
  /** The largest error bound among them; absent before the first test. */
  readonly error?: number;
  readonly tolerance: number;
}

export interface StoppingRule {
  /** On each slice's distance to its solution. */
  readonly tolerance: number;
  /** μ in the a-posteriori bound, distance ≤ ‖residual‖/μ. */
  readonly modulus: number;
  readonly maxIterations: number;
  /** Runs all `maxIterations`, whatever the error. */
  readonly fixed?: boolean;
  /** With it, L-BFGS and FISTA estimate the distance from their steps. That proves nothing, but it needs no true μ. */
  readonly trail?: Trail;
  /** Each pixel's weight in L-BFGS's and FISTA's squared distance. By default 1. */
  readonly field?: Expression;
  /** From this iteration on, the residual's test is enough to stop a slice, whatever its trail says. */
  readonly settlesAfter?: number;
  /** Asked after each iteration. It ends the solve where the caller has what it needs, whatever the error. */
  suffices?(): boolean;
  /** Awaited after each iteration. It may throw to abort. */
  report?(activity: SolverActivity): Promise<void>;
}

export interface Solved {
  /** The bound that each slice reached. It is above the tolerance where the solver stalled or ran out of iterations. */
  readonly errors: PerSlice;
  /** Operator evaluations of each slice: one is A, Aᵀ and the regularizer, once each. */
  readonly evaluations: PerSlice;
}

export class DivergenceError extends TomaidError {
  override readonly name: string = 'DivergenceError';
}

/** Lets each slice stop by itself: when it meets the tolerance, or when float32 allows no further progress. */
export class Stopping implements Solved {
  /** The slices that still iterate. */
  active: number[];
  readonly errors: number[];
  readonly evaluations: number[];
  iteration = 0;
  private readonly records: { error: number; iteration: number }[];

  constructor(
    private readonly solver: SolverActivity['solver'],
    slices: number,
    private readonly rule: StoppingRule,
    /** A slice has stalled when its bound has not fallen by a tenth in this many iterations, or a third of all so far. */
    private readonly patience: number | ((slice: number, error: number) => number),
  ) {
    this.active = range(slices);
    this.errors = this.active.map(() => Infinity);
    this.evaluations = this.active.map(() => 0);
    this.records = this.active.map(() => ({ error: Infinity, iteration: 0 }));
  }

  countEvaluation(slices: readonly number[] = this.active): void {
    for (const slice of slices) this.evaluations[slice]++;
  }

  /** Its sum is ‖value‖², with the field's weights. */
  squared(value: Expression): Expression {
    return this.rule.field ? value.times(this.rule.field).times(value) : value.squared();
  }

  /** The a-posteriori test, given each slice's ‖residual‖², and for a trail its ‖step‖². */
  testResiduals(squaredNorms: PerSlice, squaredSteps?: PerSlice): void {
    const { modulus, trail } = this.rule;
    const bounds = squaredNorms.map((squared) => Math.sqrt(squared) / modulus);
    const errorOf = (bound: number, slice: number) =>
      trail && this.active.includes(slice)
        ? trail.errorAfter(slice, bound, squaredSteps && Math.sqrt(squaredSteps[slice]))
        : bound;
    this.testErrors(bounds.map(errorOf), bounds);
  }

  /** A trail's estimate rises while a solver gathers speed, so a stall is judged by the residual's `bounds`. */
  testErrors(errors: PerSlice, bounds = errors): void {
    const { tolerance, maxIterations, fixed, settlesAfter = Infinity } = this.rule;
    this.active = this.active.filter((slice) => {
      const error = (this.errors[slice] = errors[slice]);
      if (!Number.isFinite(error)) {
        throw new DivergenceError(
          `The ${this.solver} solver diverged: its iterate is no longer finite. Check the weight, the scale of the data and, in training, --alpha. A run keeps its best model.`,
        );
      }
      const bound = bounds[slice];
      if (bound < 0.9 * this.records[slice].error) this.records[slice] = { error: bound, iteration: this.iteration };
      const patience = typeof this.patience === 'number' ? this.patience : this.patience(slice, bound);
      const stalled = this.iteration - this.records[slice].iteration > Math.max(patience, this.iteration / 3);
      const hasSettled = this.iteration >= settlesAfter && bound <= tolerance;
      return error > 0 && (fixed || (error > tolerance && !stalled && !hasSettled));
    });
    if (this.iteration >= maxIterations) this.active = [];
  }

  /** Whether to do another iteration. */
  async next(): Promise<boolean> {
    if (this.active.length === 0 || this.rule.suffices?.()) return false;
    const error = Math.max(...this.active.map((slice) => this.errors[slice]));
    await this.rule.report?.({
      solver: this.solver,
      iteration: this.iteration,
      unsolved: this.active.length,
      error: Number.isFinite(error) ? error : undefined,
      tolerance: this.rule.tolerance,
    });
    this.iteration++;
    return true;
  }
}
