/** The paper's activation ψ_w: 0 below 0, v²/2w up to w, then v − w/2. These take t = v/w. */
import { expression, type Expression, type Operand } from '../backend/expression.js';
import { withSlope } from '../operators/derivatives.js';
import type { Prox } from '../solvers/problem.js';

/** The share of a trained filter's responses that usually lie where ψ is curved. */
export const usuallyCurved = 0.45;

/** ψ′. */
export function slope(t: Expression): Expression {
  return t.clamp(0, 1);
}

/** ψ/w, given ψ′ where that is at hand. */
export function psi(t: Expression, derivative = slope(t)): Expression {
  return withSlope(derivative.times(t.plus(derivative.times(-0.5))), t, derivative);
}

/** wψ″ · value: the value where ψ is curved, 0 elsewhere. */
export function whereCurved(t: Expression, value: Operand): Expression {
  return t.times(expression(1).minus(t)).ifPositive(value, 0);
}

/** The prox of σ(γψ)*: clamp(v/(1 + σw/γ), 0, γ). γ may differ from one response to the next. */
export function conjugateProx(v: Expression, sigma: number, gamma: number | Expression, w: number): Prox {
  const perGamma = typeof gamma === 'number' ? 1 / (gamma + sigma * w) : expression(1).over(gamma.plus(sigma * w));
  const shrink = typeof gamma === 'number' ? gamma / (gamma + sigma * w) : gamma.times(perGamma);
  return {
    value: [v.times(shrink).clamp(0, gamma)],
    jacobian: ([direction]) => [whereCurved(v.times(perGamma), direction.times(shrink))],
  };
}
