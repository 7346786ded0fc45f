/** The paper's Algorithms 1 and 2, on PDHG with its strongly convex steps. */
import { addScaled } from '../quasi-newton.js';
import { adjointBounds, adjointProblemAt, errorBounds, solutionBounds, type BoundedQuantity } from './bounds.js';
import type { Layout, Operator } from './operator.js';
import type { Accuracy, PrimalDual, SmoothBilevelProblem } from './problem.js';
import { proxOf } from './separable.js';

/** A number of iterations, or an accuracy that the lemmas must prove. */
export type Goal = number | Accuracy;

export interface Iterate extends PrimalDual {
  readonly iterations: number;
}

export interface Piggyback {
  readonly solution: Iterate;
  readonly adjoint: Iterate;
  readonly hypergradient: Float64Array;
  readonly bounds: Record<BoundedQuantity, number>;
}

export function origin({ rows, columns }: Layout): PrimalDual {
  return { primal: new Float64Array(columns), dual: new Float64Array(rows) };
}

/** The largest ν that is allowed, 2√(μ_g μ_f*)/‖K‖, and the fastest θ. The cap keeps the steps finite at K = 0. */
export function stronglyConvexSteps({ g, fStar }: SmoothBilevelProblem, K: Operator) {
  const nu = Math.min((2 * Math.sqrt(g.modulus * fStar.modulus)) / K.norm, 1e6);
  return { tau: nu / (2 * g.modulus), sigma: nu / (2 * fStar.modulus), theta: 1 / (1 + nu) };
}

/** (S), stopped by Lemma 2. */
export function solveSaddle(problem: SmoothBilevelProblem, K: Operator, start: PrimalDual, goal: Goal): Iterate {
  return pdhg(problem, K, start, goal, {
    primalProx: (v, tau) => proxOf(problem.g, tau, v),
    dualProx: (v, sigma) => proxOf(problem.fStar, sigma, v),
    bounds: (point) => solutionBounds(problem, K, point),
  });
}

/** (ASI), stopped by Lemma 3. */
export function solveAdjoint(
  problem: SmoothBilevelProblem,
  K: Operator,
  solution: PrimalDual,
  start: PrimalDual,
  goal: Goal,
): Iterate {
  const { Hg, Hf, dLoss1, dLoss2 } = adjointProblemAt(problem, solution);
  return pdhg(problem, K, start, goal, {
    primalProx: (V, tau) => V.map((value, i) => (value - tau * dLoss1[i]) / (1 + tau * Hg[i])),
    dualProx: (V, sigma) => V.map((value, i) => (value + sigma * dLoss2[i]) / (1 + sigma * Hf[i])),
    bounds: (point) => adjointBounds(problem, K, solution, point),
  });
}

/** z = y ⊗ X + Y ⊗ x. */
export function hypergradientOf(K: Operator, solution: PrimalDual, adjoint: PrimalDual): Float64Array {
  return addScaled(K.outerProduct(solution.dual, adjoint.primal), 1, K.outerProduct(adjoint.dual, solution.primal));
}

/** Algorithm 1 where the goals are numbers of iterations, and Algorithm 2 where they are the accuracies ε and δ. */
export function piggyback(
  problem: SmoothBilevelProblem,
  K: Operator,
  solutionGoal: Goal,
  adjointGoal: Goal,
): Piggyback {
  const solution = solveSaddle(problem, K, origin(K.layout), solutionGoal);
  const adjoint = solveAdjoint(problem, K, solution, origin(K.layout), adjointGoal);
  return {
    solution,
    adjoint,
    hypergradient: hypergradientOf(K, solution, adjoint),
    bounds: errorBounds(problem, K, solution, adjoint),
  };
}

export function meets(reached: Accuracy, wanted: Accuracy): boolean {
  return reached.primal <= wanted.primal && reached.dual <= wanted.dual;
}

interface Saddle {
  primalProx(v: Float64Array, tau: number): Float64Array;
  dualProx(v: Float64Array, sigma: number): Float64Array;
  bounds(point: PrimalDual): Accuracy;
}

/** Algorithm 3 of Chambolle and Pock (2011). */
function pdhg(problem: SmoothBilevelProblem, K: Operator, start: PrimalDual, goal: Goal, saddle: Saddle): Iterate {
  const { tau, sigma, theta } = stronglyConvexSteps(problem, K);
  // The error falls as θ^(n/2). By the time that this is 10⁻²⁰, only rounding is left.
  const most = typeof goal === 'number' ? goal : Math.ceil((2 * Math.log(1e-20)) / Math.log(theta));
  let { primal, dual } = start;
  let extrapolated = primal;
  let iterations = 0;
  for (; iterations < most; iterations++) {
    if (typeof goal !== 'number' && meets(saddle.bounds({ primal, dual }), goal)) break;
    dual = saddle.dualProx(addScaled(dual, sigma, K.apply(extrapolated)), sigma);
    const next = saddle.primalProx(addScaled(primal, -tau, K.transpose(dual)), tau);
    extrapolated = addScaled(next, theta, addScaled(next, -1, primal));
    primal = next;
  }
  return { primal, dual, iterations };
}
