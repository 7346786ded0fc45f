import type { Tensor } from '../backend/backend.js';
import type { Expression, PerSlice } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { range } from '../core/numbers.js';
import type { Preconditioner } from './preconditioner.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

/** Solves HX = b for a positive definite H, on each slice by itself, starting from X. */
export async function conjugateGradient(
  applyH: (X: Tensor) => Expression,
  b: Expression,
  X: Tensor,
  rule: StoppingRule,
  precondition: Preconditioner = (residual) => residual,
): Promise<Solved> {
  const { backend, shape } = X;
  using scope = new Scope(backend);
  const [p, Hp, z] = range(3).map(() => scope.zeros(shape));
  let [r, nextR] = range(2).map(() => scope.zeros(shape));
  const stopping = new Stopping('cg', shape.slices, rule, 100);
  const ratio = (top: PerSlice, bottom: PerSlice) =>
    top.map((value, slice) => (bottom[slice] > 0 ? value / bottom[slice] : 0));

  const first = b.minus(applyH(X));
  const firstZ = precondition(first);
  const start = backend.evaluate({
    assign: [
      [r, first],
      [p, firstZ],
    ],
    sums: [first.squared(), first.times(firstZ), b.squared()],
  });
  let [rr, rz] = start.sums;
  const bb = start.sums[2];
  stopping.countEvaluation();
  stopping.testResiduals(rr);

  while (await stopping.next()) {
    backend.only(stopping.active, () => {
      const product = applyH(p);
      const alpha = ratio(rz, backend.evaluate({ assign: [[Hp, product]], sums: [p.times(product)] }).sums[0]);
      const residual = r.minus(Hp.times(alpha));
      const preconditioned = precondition(residual);
      const { sums } = backend.evaluate({
        assign: [
          [nextR, residual],
          [z, preconditioned],
        ],
        sums: [residual.squared(), residual.times(preconditioned)],
      });
      const beta = ratio(sums[1], rz);
      backend.evaluate({
        assign: [
          [X, X.plus(p.times(alpha))],
          [p, z.plus(p.times(beta))],
        ],
      });
      [rr, rz] = sums;
      [r, nextR] = [nextR, r];
    });
    stopping.countEvaluation();
    stopping.testResiduals(rr);
  }

  // The recurrence keeps shrinking r after the true residual has reached float32's floor, so a small one is recomputed.
  const { errors, evaluations } = stopping;
  const doubtful = range(shape.slices).filter((slice) => errors[slice] * rule.modulus < 1e-3 * Math.sqrt(bb[slice]));
  if (doubtful.length > 0) {
    const [actual] = backend.only(doubtful, () => backend.evaluate({ sums: [b.minus(applyH(X)).squared()] }).sums);
    for (const slice of doubtful) {
      errors[slice] = Math.sqrt(actual[slice]) / rule.modulus;
      evaluations[slice]++;
    }
  }
  return stopping;
}
