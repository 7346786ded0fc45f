/** The two proximal maps of the Euclidean norm on pairs of components. They add up to the identity. */
import { expression, type Expression } from '../backend/expression.js';
import type { Prox } from '../solvers/problem.js';

/** The edge height below which total variation is taken to act like a quadratic, when its steps are balanced. */
const typicalEdge = 0.01;

/** A typical curvature of γ‖Dx‖, where ‖D‖² ≤ 8. */
export function variationCurvature(gamma: number): number {
  return (8 * gamma) / typicalEdge;
}

/** Projects each pair onto the disc of a radius. */
export function projectOntoDisc([u, v]: Expression[], radius: number): Prox {
  const squaredLength = u.squared().plus(v.squared());
  const factor = expression(radius).over(squaredLength.sqrt().atLeast(radius));
  return {
    value: [u.times(factor), v.times(factor)],
    jacobian([du, dv]) {
      const radial = squaredLength.minus(radius ** 2).ifPositive(u.times(du).plus(v.times(dv)).over(squaredLength), 0);
      return [du.minus(u.times(radial)).times(factor), dv.minus(v.times(radial)).times(factor)];
    },
  };
}

/** Shortens each pair by a threshold, or to 0. */
export function shrinkPairs(pair: Expression[], threshold: number): Prox {
  const projection = projectOntoDisc(pair, threshold);
  const rest = (whole: Expression[], part: Expression[]) => whole.map((component, i) => component.minus(part[i]));
  return {
    value: rest(pair, projection.value),
    jacobian: (direction) => rest(direction, projection.jacobian(direction)),
  };
}
