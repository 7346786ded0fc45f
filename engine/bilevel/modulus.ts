/** The modulus of convexity μ, which turns a residual into a bound on the error: ‖x − x̂‖ ≤ ‖∇Φ(x)‖/μ. */
import type { Tensor } from '../backend/backend.js';
import type { Expression } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import type { Forward } from '../operators/forward.js';
import { conjugateGradient } from '../solvers/conjugate-gradient.js';
import { SmoothObjective, type DataTerm, type Penalty, type SmoothPenalty } from '../solvers/problem.js';
import type { StoppingRule } from '../solvers/stopping.js';

/** A proven modulus below this share of ‖A‖², such as the paper's 10⁻⁸, gives bounds that float32 can never meet. */
const leastUsefulShare = 1e-4;

const lanczosIterations = 40;

/** A Ritz value lies above the smallest eigenvalue. */
const safetyFactor = 0.5;

/** The proven modulus, where there is a useful one and a gradient to test. Bounds that use it are certified. */
export function provenModulus(forward: Forward, ridge: number, penalty: Penalty): number | undefined {
  const modulus = ridge + (forward.projector ? 0 : 1);
  return penalty.smooth && modulus >= leastUsefulShare * forward.squaredNorm ? modulus : undefined;
}

/** What stands in for μ where it has not been measured. */
export function guessedModulus(forward: Forward): number {
  return forward.projector ? forward.typicalCurvature / 4 : 1;
}

/** Measures μ by Lanczos's method on the Hessian at x, started from `probe`. Bounds that use it are estimated. */
export async function estimateModulus(
  data: DataTerm,
  penalty: SmoothPenalty,
  x: Tensor,
  probe: Expression,
  report?: StoppingRule['report'],
): Promise<{ modulus: number; evaluations: readonly number[] }> {
  using scope = new Scope(x.backend);
  const hessian = new SmoothObjective(scope, data, penalty, x).hessianAt(x);
  const rule = { tolerance: 0, modulus: guessedModulus(data.forward), maxIterations: lanczosIterations, report };
  const solved = await conjugateGradient(hessian, probe, scope.zeros(x.shape), rule);
  const smallest = Math.min(...solved.ritzValues());
  const modulus = smallest > 0 && smallest < Infinity ? safetyFactor * smallest : rule.modulus;
  return { modulus, evaluations: solved.evaluations };
}
