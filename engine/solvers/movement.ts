/**
 * PDHG's distance from the solution where there is no gradient to test, estimated from how fast x still moves.
 *
 * Among kinks PDHG slows down as it goes: after k iterations the error is about C/k, and so the speed v is C/k². The
 * error is then √(Cv), whatever k is, which suits a solve that starts warm and cannot know its k. C grows with how far
 * the penalty has pulled x from the data. docs/bounds.md says how well this holds.
 */
import type { Tensor } from '../backend/backend.js';
import type { Expression, PerSlice } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';

/** C over the pull, in iterations. Each is about the most that learned TV showed on small photographs. */
export const slowness = { solution: 0.5, adjoint: 45 };

/** However small the pull, x is taken to go on at its present speed for this many iterations. */
const leastHorizon = 60;

export class Movement {
  private readonly before: Tensor;
  private iterationBefore = 0;

  /** `pull` is a formula in the solver's state, and has the unit of x. */
  constructor(
    scope: Scope,
    private readonly x: Tensor,
    private readonly pull: Expression,
    private readonly slowness: number,
  ) {
    this.before = scope.store(x);
  }

  /** The speed is a mean over at least the last fifteenth of the solve, or float32's rounding would drown it. */
  isDue(iteration: number): boolean {
    return iteration - this.iterationBefore >= iteration / 15;
  }

  errorsAt(iteration: number): PerSlice {
    const { x, before, pull } = this;
    const [moved, pulled] = x.backend.evaluate({
      assign: [[before, x]],
      sums: [x.minus(before).squared(), pull.squared()],
    }).sums;
    const iterations = iteration - this.iterationBefore;
    this.iterationBefore = iteration;
    return moved.map((squared, slice) => {
      const speed = Math.sqrt(squared) / iterations;
      return Math.max(leastHorizon * speed, Math.sqrt(this.slowness * Math.sqrt(pulled[slice]) * speed));
    });
  }
}
