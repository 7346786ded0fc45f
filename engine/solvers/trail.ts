/**
 * Estimates the distance to the minimiser from the steps that a solver has taken. A residual alone cannot: where the
 * weight is weak and views are few, Φ is nearly flat in some directions, and a tiny gradient goes with a wrong image.
 */
import { clamp, sum } from '../core/numbers.js';

const fewestSteps = 4;

/** What is left, as a multiple of the last stretch. Steps vary too much to trust a ratio beyond these. */
const leastLeft = 0.8;
const mostLeft = 4;

/** Until there are steps to judge by, only a residual that is so many times smaller than needed shows a solution. */
const firstCaution = 64;

export class Trail {
  private readonly steps: number[][] = [];

  /**
   * Where a solver is stuck, its steps are small too, so the estimate is never below `shareOfResidual` of the residual's.
   * `caution` multiplies it, where much is known to move too slowly for the steps to show it.
   */
  constructor(
    private readonly shareOfResidual: number,
    private readonly caution: number,
  ) {}

  /** Adds a slice's step, if it took one, and returns its error. */
  errorAfter(slice: number, residualError: number, step?: number): number {
    const steps = (this.steps[slice] ??= []);
    if (step !== undefined) steps.push(step);
    if (residualError === 0) return 0;
    const count = Math.max(fewestSteps, Math.round(steps.length / 4));
    if (steps.length < count) return this.caution * firstCaution * residualError;
    // If each stretch is ρ times as long as the one before, ρ/(1 − ρ) times the last is left.
    const [before, last] = [sum(steps.slice(-2 * count, -count)), sum(steps.slice(-count))];
    // Steps that still grow, as momentum makes them, say little of what is left.
    if (before <= last) return Math.max(this.caution * mostLeft * last, residualError);
    const left = clamp(last / (before - last), leastLeft, mostLeft);
    return Math.max(this.caution * left * last, this.shareOfResidual * residualError);
  }
}
