/** The paper's a-posteriori error bounds. docs/bounds.md states them, with what is corrected. */
import { norm } from '../../core/numbers.js';
import type { LossBounds } from '../oracle.js';
import { addScaled } from '../quasi-newton.js';
import type { Operator } from './operator.js';
import type { Accuracy, PrimalDual, SmoothBilevelProblem } from './problem.js';
import { conjugateGradientOf, gradientOf, hessianOf, valueOf } from './separable.js';

/** Lemma 2: ‖x − x̂‖ ≤ ‖∇g(x) + K*∇f(Kx)‖/μ_g and ‖y − ŷ‖ ≤ ‖∇f*(y) − K∇g*(−K*y)‖/μ_f*. */
export function solutionBounds(
  { g, fStar }: SmoothBilevelProblem,
  K: Operator,
  { primal: x, dual: y }: PrimalDual,
): Accuracy {
  const yOfX = conjugateGradientOf(fStar, K.apply(x));
  const xOfY = conjugateGradientOf(
    g,
    K.transpose(y).map((value) => -value),
  );
  return {
    primal: norm(addScaled(gradientOf(g, x), 1, K.transpose(yOfX))) / g.modulus,
    dual: norm(addScaled(gradientOf(fStar, y), -1, K.apply(xOfY))) / fStar.modulus,
  };
}

/** The coefficients of (ASI), the adjoint problem at an inexact solution: ∇²g(x̃), ∇²f*(ỹ), ∇ℓ₁(x̃) and ∇ℓ₂(ỹ). */
export function adjointProblemAt({ g, fStar, loss1, loss2 }: SmoothBilevelProblem, { primal: x, dual: y }: PrimalDual) {
  return { Hg: hessianOf(g, x), Hf: hessianOf(fStar, y), dLoss1: gradientOf(loss1, x), dLoss2: gradientOf(loss2, y) };
}

/**
 * Lemma 3, on the distances to the saddle point of (ASI):
 * δ₁ = ‖∇²g X + K*(∇²f*)⁻¹(KX + ∇ℓ₂) + ∇ℓ₁‖/μ_g and δ₂ = ‖∇²f* Y + K(∇²g)⁻¹(K*Y + ∇ℓ₁) − ∇ℓ₂‖/μ_f*.
 */
export function adjointBounds(
  problem: SmoothBilevelProblem,
  K: Operator,
  solution: PrimalDual,
  { primal: X, dual: Y }: PrimalDual,
): Accuracy {
  const { Hg, Hf, dLoss1, dLoss2 } = adjointProblemAt(problem, solution);
  const throughDual = K.transpose(K.apply(X).map((value, i) => (value + dLoss2[i]) / Hf[i]));
  const throughPrimal = K.apply(K.transpose(Y).map((value, i) => (value + dLoss1[i]) / Hg[i]));
  return {
    primal: norm(X.map((value, i) => Hg[i] * value + throughDual[i] + dLoss1[i])) / problem.g.modulus,
    dual: norm(Y.map((value, i) => Hf[i] * value + throughPrimal[i] - dLoss2[i])) / problem.fStar.modulus,
  };
}

/** Theorem 2's constants: how far an error in x (1) or in y (2) moves X and Y. */
export function theoremConstants(
  problem: SmoothBilevelProblem,
  K: Operator,
  solution: PrimalDual,
  adjoint: PrimalDual,
) {
  const { g, fStar, loss1, loss2 } = problem;
  const { dLoss1, dLoss2 } = adjointProblemAt(problem, solution);
  const [X, Y] = [norm(adjoint.primal), norm(adjoint.dual)];
  const [muG, Lg, LHgStar] = [g.modulus, g.smoothness, g.conjugateHessianLipschitz];
  const [muF, LfStar, LHf] = [fStar.modulus, fStar.smoothness, fStar.conjugateHessianLipschitz];
  const [L1, L2] = [loss1.smoothness, loss2.smoothness];
  return {
    CX1: (LHgStar * Lg ** 3 * X + L1) / muG,
    CX2: (LHf * LfStar * K.norm * (K.norm * X + norm(dLoss2))) / muG + (L2 * K.norm) / (muG * muF),
    CY1: (LHgStar * Lg * K.norm * (K.norm * Y + norm(dLoss1))) / muF + (L1 * K.norm) / (muG * muF),
    CY2: (LHf * LfStar ** 3 * Y + L2) / muF,
  };
}

export const boundedQuantities = ['x', 'y', 'X', 'Y', 'hypergradient'] as const;
export type BoundedQuantity = (typeof boundedQuantities)[number];

/** Theorem 2: the distance of each quantity from its exact value, with the ε and δ that the lemmas give. */
export function errorBounds(
  problem: SmoothBilevelProblem,
  K: Operator,
  solution: PrimalDual,
  adjoint: PrimalDual,
): Record<BoundedQuantity, number> {
  const { primal: epsilonX, dual: epsilonY } = solutionBounds(problem, K, solution);
  const { primal: deltaX, dual: deltaY } = adjointBounds(problem, K, solution, adjoint);
  const { CX1, CX2, CY1, CY2 } = theoremConstants(problem, K, solution, adjoint);
  const [x, y, X, Y] = [solution.primal, solution.dual, adjoint.primal, adjoint.dual].map(norm);
  const asPrinted =
    (CY1 * x + CX1 * y + Y) * epsilonX +
    (CY2 * x + CX2 * y + X) * epsilonY +
    (y * deltaX + x * deltaY) +
    (CY1 * epsilonX ** 2 + CX2 * epsilonY ** 2 + deltaX * epsilonY + deltaY * epsilonX);
  // The proof yields this term too, and the statement leaves it out.
  const mixed = (CX1 + CY2) * epsilonX * epsilonY;
  return {
    x: epsilonX,
    y: epsilonY,
    X: CX1 * epsilonX + CX2 * epsilonY + deltaX,
    Y: CY1 * epsilonX + CY2 * epsilonY + deltaY,
    hypergradient: K.layout.outerProductGain * (asPrinted + mixed),
  };
}

/** Lemma 5's interval for the exact loss, with x and y each at its own accuracy. */
export function lossBounds(
  { loss1, loss2 }: SmoothBilevelProblem,
  { primal: x, dual: y }: PrimalDual,
  epsilon: Accuracy,
): Omit<LossBounds, 'atFloor'> {
  const value = valueOf(loss1, x) + valueOf(loss2, y);
  const slack = norm(gradientOf(loss1, x)) * epsilon.primal + norm(gradientOf(loss2, y)) * epsilon.dual;
  const bend = (loss1.smoothness * epsilon.primal ** 2 + loss2.smoothness * epsilon.dual ** 2) / 2;
  return { value, lower: value - slack, upper: value + slack + bend };
}
