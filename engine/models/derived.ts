import type { Expression } from '../backend/expression.js';
import { gradientIn, thetaGradient } from '../operators/derivatives.js';
import type { SmoothPenalty } from '../solvers/problem.js';

/** All that the solvers need of a smooth R, derived from its value. Whatever else is given is kept. */
export function withDerivatives(
  given: Pick<SmoothPenalty, 'value' | 'stiffness'> & Partial<SmoothPenalty>,
): SmoothPenalty {
  const gradient = (x: Expression) => gradientIn(x, given.value(x));
  return {
    gradient,
    hessianAt(x) {
      const atX = gradient(x);
      return (X) => gradientIn(x, atX, X);
    },
    mixedDerivative: (x, X) => [thetaGradient(gradient(x), X)],
    ...given,
  };
}
