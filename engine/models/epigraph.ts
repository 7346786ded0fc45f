import { expression, type Expression } from '../backend/expression.js';
import type { Prox } from '../solvers/problem.js';
import { psi, slope, whereCurved } from './psi.js';

/**
 * The prox of σδ_C*, where C = {(p, q): ψ(p) ≤ q}. By Moreau's identity it is v − σ·project(v/σ).
 *
 * In units of w, a point (a, b) below the graph goes to (p, ψ(p)), where p − a + ψ′(p)(ψ(p) − b) = 0: to p = a if a ≤ 0,
 * to p = (a + b)/2 + ¼ if a + b ≥ 3/2, and else to the root of p³/2 + (1 − b)p − a.
 */
export function epigraphConjugateProx([first, second]: Expression[], sigma: number, w: number): Prox {
  const unit = sigma * w;
  const [a, b] = [first.over(unit), second.over(unit)];
  const outside = psi(a).minus(b);

  // Newton's method from above, where the cubic is convex and its slope is at least 1.
  const linear = expression(1).minus(b);
  let root = a.clamp(0, 1);
  for (let iteration = 0; iteration < 5; iteration++) {
    const square = root.squared();
    root = a.plus(square.times(root)).over(linear.plus(square.times(1.5)));
  }
  const sum = a.plus(b);
  const p = a.ifPositive(sum.minus(1.5).ifPositive(sum.times(0.5).plus(0.25), root), a);
  const tilt = slope(p);
  const depth = psi(p, tilt).minus(b);

  return {
    // (a − p, b − ψ(p)) is `depth` times the outward normal, a form that cancels no digits.
    value: [outside.ifPositive(depth.times(tilt).times(unit), 0), outside.ifPositive(depth.times(-unit), 0)],
    jacobian([da, db]) {
      const dp = da.plus(tilt.times(db)).over(tilt.squared().plus(1).plus(whereCurved(p, depth)));
      return [outside.ifPositive(da.minus(dp), 0), outside.ifPositive(db.minus(tilt.times(dp)), 0)];
    },
  };
}
