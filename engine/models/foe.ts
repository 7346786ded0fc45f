/** Fields of Experts: R(x) = γ Σ ψ(Kx). */
import { convolve, type Expression } from '../backend/expression.js';
import { bankNorm, scaled, transposed } from '../operators/filters.js';
import type { Penalty } from '../solvers/problem.js';
import { withDerivatives } from './derived.js';
import { fillDerivatives, fillHeUniform, setFilterMeans } from './filter-starts.js';
import { banksOf, type Model, type Weights } from './model.js';
import { conjugateProx, psi, usuallyCurved, whereCurved } from './psi.js';
import { sized, sizesOfBank } from './sizes.js';

/** Measured for 16 filters. More filters each need less weight. */
export function gammaPerNoiseOf(filters: number): number {
  return 0.1076 * (16 / filters);
}

export const foe: Model = sized(
  { filters: 16, filterSize: 5 },
  ({ filters, filterSize }): Omit<Model, 'sizes' | 'resized'> => ({
    name: 'foe',
    title: 'Fields of Experts',
    summary: 'Sixteen learned 5×5 filters under a smoothed ReLU, as in the paper. Quick to train.',
    shapes: { K: [filters, 1, filterSize, filterSize] },
    sizesIn: ({ K }) => sizesOfBank(K),
    gammaPerNoise: gammaPerNoiseOf(filters),
    work: 2 * filters * filterSize ** 2,

    start: ({ K }, start, random) => (start === 'random' ? fillHeUniform : fillDerivatives)(K, random),
    // A filter with a mean would penalise brightness, and its steep direction would set the pace for all others.
    project: ({ K }) => setFilterMeans(K, 0),
    restrict: ({ K }) => setFilterMeans(K, 0),
    penalty: (weights) => expertsPenalty(weights),
  }),
);

/** γ Σ Λψ(Kx), where Λ is 1 or has a value up to `largest` for each response. */
export function expertsPenalty(
  { parameters, gamma, w }: Weights,
  maps?: { values: Expression; largest: number },
): Penalty {
  const { K } = banksOf({ K: parameters.K });
  const squaredNorm = bankNorm(K) ** 2;
  const intoResponses = scaled(K, 1 / w);
  /** Kx/w. */
  const responses = (x: Expression) => convolve(intoResponses, x);
  const lambda = maps?.values ?? 1;
  const smooth = withDerivatives({
    value: (x) =>
      psi(responses(x))
        .times(lambda)
        .times(gamma * w),
    stiffness: {
      bank: K,
      at: (x) => whereCurved(responses(x), maps?.values.times(gamma / w) ?? gamma / w),
      typical: (usuallyCurved * gamma) / w,
    },
  });

  return {
    curvature: (gamma / w) * squaredNorm * (maps?.largest ?? 1),
    smooth,
    saddle(tau, share) {
      const [sigma, Kt] = [share / (tau * squaredNorm), transposed(K)];
      return {
        auxiliaries: [],
        duals: [{ channels: K.outputs, step: sigma }],
        apply: ([x]) => [convolve(K, x)],
        transpose: ([y]) => [convolve(Kt, y)],
        dualProx: ([v]) => conjugateProx(v, sigma, maps?.values.times(gamma) ?? gamma, w),
        mixedDerivative: maps && smooth.mixedDerivative,
      };
    },
  };
}
