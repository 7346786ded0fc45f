import type { Tensor } from '../backend/backend.js';
import type { Expression, PerSlice } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { range } from '../core/numbers.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

export interface SolvedByCg extends Solved {
  /** The smallest Ritz value of each slice: an estimate, from above, of H's smallest eigenvalue. */
  ritzValues(): PerSlice;
}

/** Solves HX = b for a positive definite H, on each slice by itself, starting from X. */
export async function conjugateGradient(
  applyH: (X: Tensor) => Expression,
  b: Expression,
  X: Tensor,
  rule: StoppingRule,
): Promise<SolvedByCg> {
  const { backend, shape } = X;
  using scope = new Scope(backend);
  const [r, p, Hp] = range(3).map(() => scope.zeros(shape));
  const stopping = new Stopping('cg', shape.slices, rule, 100);
  const coefficients = range(shape.slices).map(() => ({ alphas: [] as number[], betas: [] as number[] }));
  const ratio = (top: PerSlice, bottom: PerSlice) =>
    top.map((value, slice) => (bottom[slice] > 0 ? value / bottom[slice] : 0));

  const first = b.minus(applyH(X));
  const start = backend.evaluate({
    assign: [
      [r, first],
      [p, first],
    ],
    sums: [first.squared(), b.squared()],
  });
  const bb = start.sums[1];
  let rr = start.sums[0];
  stopping.countEvaluation();
  stopping.testResiduals(rr);

  while (await stopping.next()) {
    backend.only(stopping.active, () => {
      const product = applyH(p);
      const alpha = ratio(rr, backend.evaluate({ assign: [[Hp, product]], sums: [p.times(product)] }).sums[0]);
      const residual = r.minus(Hp.times(alpha));
      const [next] = backend.evaluate({ assign: [[r, residual]], sums: [residual.squared()] }).sums;
      const beta = ratio(next, rr);
      backend.evaluate({
        assign: [
          [X, X.plus(p.times(alpha))],
          [p, r.plus(p.times(beta))],
        ],
      });
      rr = next;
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
