/** The modulus μ, which turns the residual r = ∇Φ(x) into the ε of the bounds on the loss: ε = ‖r‖/μ. */
import type { Tensor } from '../backend/backend.js';
import type { Expression, PerSlice } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import type { Forward } from '../operators/forward.js';
import { innerSolver } from '../solvers/inner-solver.js';
import { SmoothObjective, type DataTerm, type Penalty, type SmoothPenalty } from '../solvers/problem.js';
import type { StoppingRule } from '../solvers/stopping.js';
import type { Loss } from './loss.js';

/** A proven modulus below this share of ‖A‖², such as the paper's 10⁻⁸, gives bounds that float32 can never meet. */
const leastUsefulShare = 1e-4;

/** Of conjugate gradients. ⟨b, H⁻¹b⟩ converges from below, and twice as fast as H⁻¹b does. */
const probeIterations = 60;

/** The proven modulus of convexity, where there is a useful one and a gradient to test. Bounds that use it are certified. */
export function provenModulus(forward: Forward, ridge: number, penalty: Penalty): number | undefined {
  const modulus = ridge + (forward.projector ? 0 : 1);
  return penalty.smooth && modulus >= leastUsefulShare * forward.squaredNorm ? modulus : undefined;
}

/** What stands in for a modulus that is neither proven nor measured. */
export function guessedModulus(forward: Forward): number {
  return forward.projector ? forward.typicalCurvature / 4 : 1;
}

/**
 * Measures μ at an inexact solution x. Bounds that use it are estimated.
 *
 * With H = ∇²Φ, the loss is off by ⟨∇ℓ, H⁻¹r⟩, which is at most √(⟨∇ℓ, H⁻¹∇ℓ⟩⟨r, H⁻¹r⟩). The smallest eigenvalue of H bounds
 * both products, but far too loosely: it belongs to a few edges where R is slack, while a solver leaves its residual where R
 * is stiff. So each product is measured, and μ is the number for which √(2ℓ)‖r‖/μ equals that bound.
 */
export async function estimateModulus(
  data: DataTerm,
  penalty: Penalty & { smooth: SmoothPenalty },
  loss: Loss,
  x: Tensor,
  report?: StoppingRule['report'],
): Promise<{ modulus: number; evaluations: PerSlice }> {
  using scope = new Scope(x.backend);
  const sums = (value: Expression) => x.backend.evaluate({ sums: [value] }).sums[0];
  const solver = innerSolver('lbfgs', data, penalty);
  const rule = { tolerance: 0, modulus: guessedModulus(data.forward), maxIterations: probeIterations, report };
  const evaluations: number[] = [];
  const inverseProducts = async (b: Expression) => {
    const X = scope.zeros(x.shape);
    evaluations.push(...(await solver.solveAdjoint([x], b, [X], rule)).evaluations);
    return sums(b.times(X).times(-1));
  };

  const residual = scope.store(new SmoothObjective(scope, data, penalty.smooth, x).gradient(x));
  const [losses, squaredResiduals] = [loss.values(x), sums(residual.squared())];
  const [ofLoss, ofResidual] = [await inverseProducts(loss.gradient(x)), await inverseProducts(residual)];
  const moduli = losses.map((value, i) => Math.sqrt((2 * value * squaredResiduals[i]) / (ofLoss[i] * ofResidual[i])));
  const smallest = Math.min(...moduli.filter((modulus) => modulus > 0));
  return { modulus: smallest < Infinity ? smallest : rule.modulus, evaluations };
}
