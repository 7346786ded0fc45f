/**
 * Estimates the distance to the minimiser from the steps that a solver has taken. A residual alone cannot: where the
 * weight is weak and views are few, Φ is nearly flat in some directions, and a tiny gradient goes with a wrong image.
 */
import { clamp, sum } from '../core/numbers.js';

const fewestSteps = 4;

/** What is left, as a multiple of the last stretch. Steps vary too much to trust a ratio beyond these. */
const leastLeft = 0.8;
const mostLeft = 4;

/**
 * Where a solver is stuck, its steps are small too. So the estimate is never below this share of the residual's, which
 * overstates the error up to fifteen times where R is stiff.
 */
const shareOfResidual = 1 / 16;

/** Until there are steps to judge by, only a residual that is so many times smaller than needed shows a solution. */
const firstCaution = 64;

export class Trail {
  private readonly steps: number[][] = [];

  /** `caution` multiplies the estimate, where much is known to move too slowly for the steps to show it. */
  constructor(private readonly caution = 1) {}

  /** Adds a slice's step, if it took one, and returns its error. */
  errorAfter(slice: number, residualError: number, step?: number): number {
    const steps = (this.steps[slice] ??= []);
    if (step !== undefined) steps.push(step);
    if (residualError === 0) return 0;
    const count = Math.max(fewestSteps, Math.round(steps.length / 4));
    if (steps.length < count) return this.caution * firstCaution * residualError;
    // If each stretch is ρ times as long as the one before, ρ/(1 − ρ) times the last is left.
    const [before, last] = [sum(steps.slice(-2 * count, -count)), sum(steps.slice(-count))];
    const left = before > last ? clamp(last / (before - last), leastLeft, mostLeft) : mostLeft;
    return Math.max(this.caution * left * last, shareOfResidual * residualError);
  }
}
