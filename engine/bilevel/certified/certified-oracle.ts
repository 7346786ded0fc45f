import type { LossBounds, Oracle, Point } from '../oracle.js';
import { errorBounds, lossBounds, solutionBounds } from './bounds.js';
import { Operator } from './operator.js';
import { hypergradientOf, meets, origin, solveAdjoint, solveSaddle } from './piggyback.js';
import type { PrimalDual, SmoothBilevelProblem } from './problem.js';

/** Algorithm 2 with warm starts, as MAID's oracle. It takes εˣ = εʸ and δˣ = δʸ. */
export class CertifiedOracle implements Oracle {
  /** Theorem 2's bound on the error of the last hypergradient. */
  hypergradientBound = Infinity;
  private readonly points: Record<Point, { readonly K: Operator; readonly solution: PrimalDual }>;
  private adjoint: PrimalDual;

  constructor(
    private readonly problem: SmoothBilevelProblem,
    theta: Float64Array,
  ) {
    const current = { K: new Operator(problem.layout, theta), solution: origin(problem.layout) };
    this.points = { current, trial: current };
    this.adjoint = origin(problem.layout);
  }

  propose(theta: Float64Array): void {
    this.points.trial = { ...this.points.current, K: new Operator(this.problem.layout, theta) };
  }

  async solve(point: Point, epsilon: number): Promise<LossBounds> {
    const { K, solution: start } = this.points[point];
    const wanted = { primal: epsilon, dual: epsilon };
    const solution = solveSaddle(this.problem, K, start, wanted);
    this.points[point] = { K, solution };
    const reached = solutionBounds(this.problem, K, solution);
    return { ...lossBounds(this.problem, solution, reached), atFloor: !meets(reached, wanted) };
  }

  accept(): void {
    this.points.current = this.points.trial;
  }

  async hypergradient(delta: number): Promise<Float64Array> {
    const { K, solution } = this.points.current;
    this.adjoint = solveAdjoint(this.problem, K, solution, this.adjoint, { primal: delta, dual: delta });
    this.hypergradientBound = errorBounds(this.problem, K, solution, this.adjoint).hypergradient;
    return hypergradientOf(K, solution, this.adjoint);
  }
}
