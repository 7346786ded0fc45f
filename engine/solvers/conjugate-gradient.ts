import type { Tensor } from '../backend/backend.js';
import type { Expression, PerSlice } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { range } from '../core/numbers.js';
import type { Preconditioner } from './preconditioner.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

export interface SolvedByCg extends Solved {
  /** The smallest Ritz value of each slice: an estimate, from above, of the smallest eigenvalue of M⁻¹H. */
  ritzValues(): PerSlice;
}

/** Solves HX = b for a positive definite H, on each slice by itself, starting from X. */
export async function conjugateGradient(
  applyH: (X: Tensor) => Expression,
  b: Expression,
  X: Tensor,
  rule: StoppingRule,
  precondition: Preconditioner = (residual) => residual,
): Promise<SolvedByCg> {
  const { backend, shape } = X;
  using scope = new Scope(backend);
  const [p, Hp, z] = range(3).map(() => scope.zeros(shape));
  let [r, nextR] = range(2).map(() => scope.zeros(shape));
  const stopping = new Stopping('cg', shape.slices, rule, 100);
  const coefficients = range(shape.slices).map(() => ({ alphas: [] as number[], betas: [] as number[] }));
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
      for (const slice of stopping.active) {
        coefficients[slice].alphas.push(alpha[slice]);
        coefficients[slice].betas.push(beta[slice]);
      }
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
  return {
    errors,
    evaluations,
    ritzValues: () => coefficients.map(({ alphas, betas }) => smallestRitzValue(alphas, betas)),
  };
}

/** CG's coefficients are a factorisation of Lanczos's tridiagonal T. Bisection finds where T − λ stops being definite. */
function smallestRitzValue(alphas: number[], betas: number[]): number {
  const isDefinite = (shift: number) => {
    let pivot = 1;
    return alphas.every((alpha, k) => {
      const carried = k === 0 ? 0 : betas[k - 1] / alphas[k - 1];
      pivot = 1 / alpha + carried - shift - (k === 0 ? 0 : carried / alphas[k - 1] / pivot);
      return pivot > 0;
    });
  };
  if (alphas.length === 0) return Infinity;
  let [low, high] = [0, 1 / alphas[0]];
  for (let halving = 0; halving < 50; halving++) {
    const middle = (low + high) / 2;
    if (isDefinite(middle)) low = middle;
    else high = middle;
  }
  return low;
}
