/** Holds the certified bounds against the true errors, on random problems. */
import { InputError } from '../../core/errors.js';
import { norm, range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { addScaled } from '../quasi-newton.js';
import { boundedQuantities, type BoundedQuantity } from './bounds.js';
import { denseLayout, filterLayout, Operator } from './operator.js';
import { piggyback, type Piggyback } from './piggyback.js';
import type { SmoothBilevelProblem } from './problem.js';
import { quadraticPlusLogCosh } from './separable.js';

export interface BoundExperiment {
  readonly seed: number;
  /** How many. They take turns between a dense K and filters. */
  readonly problems: number;
  /** Each serves as εˣ, εʸ, δˣ and δʸ. */
  readonly tolerances: readonly number[];
}

export interface BoundRow {
  readonly problem: number;
  readonly operator: OperatorKind;
  readonly quantity: BoundedQuantity;
  readonly tolerance: number;
  readonly bound: number;
  readonly error: number;
}

type OperatorKind = 'dense' | 'filters';

/** The true values are solved to the first. Below the second, their own error would show. */
const referenceTolerance = 1e-14;
const leastTolerance = 1e-9;

/** Moduli between 0.3 and 3, non-quadratic parts from a thirtieth of them to three times, and ‖K‖ from about 0.3 to 5. */
export function randomProblem(
  operator: OperatorKind,
  random: Random,
): { problem: SmoothBilevelProblem; theta: Float64Array } {
  const layout =
    operator === 'dense'
      ? denseLayout(2 + random.integer(9), 2 + random.integer(9))
      : filterLayout(1 + random.integer(2), 3 + 2 * random.integer(2), 4 + random.integer(2));
  const decades = (low: number, high: number) => 10 ** random.uniform(low, high);
  const normals = (length: number, deviation = 1) => Float64Array.from({ length }, () => deviation * random.normal());
  const [g, fStar, loss1, loss2] = [layout.columns, layout.rows, layout.columns, layout.rows].map((length) => {
    const modulus = decades(-0.5, 0.5);
    return quadraticPlusLogCosh(modulus, modulus * decades(-1.5, 0.5), normals(length));
  });
  return { problem: { layout, g, fStar, loss1, loss2 }, theta: normals(layout.parameters, decades(-1.2, -0.2)) };
}

/** One row for each problem, tolerance and quantity. Every solve starts from 0. */
export function boundExperiment({ seed, problems, tolerances }: BoundExperiment): BoundRow[] {
  if (!tolerances.every((tolerance) => tolerance >= leastTolerance)) {
    throw new InputError(`Tolerances must be at least ${leastTolerance}, or float64 cannot tell the true error.`);
  }
  return range(problems).flatMap((index) => {
    const operator: OperatorKind = index % 2 === 0 ? 'dense' : 'filters';
    const { problem, theta } = randomProblem(operator, new Random(seed, index));
    const K = new Operator(problem.layout, theta);
    const solveTo = (tolerance: number) => {
      const accuracy = { primal: tolerance, dual: tolerance };
      return piggyback(problem, K, accuracy, accuracy);
    };
    const exact = quantitiesOf(solveTo(referenceTolerance));
    return tolerances.flatMap((tolerance) => {
      const inexact = solveTo(tolerance);
      return boundedQuantities.map((quantity) => {
        const error = norm(addScaled(quantitiesOf(inexact)[quantity], -1, exact[quantity]));
        return { problem: index, operator, quantity, tolerance, bound: inexact.bounds[quantity], error };
      });
    });
  });
}

function quantitiesOf({ solution, adjoint, hypergradient }: Piggyback): Record<BoundedQuantity, Float64Array> {
  return { x: solution.primal, y: solution.dual, X: adjoint.primal, Y: adjoint.dual, hypergradient };
}
