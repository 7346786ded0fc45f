/**
 * A learned discretization of total variation (Chambolle and Pock 2021): R(x) = γ min {Σ‖q‖₂ : Kᵀq = Dx}.
 * K has eight pairs of filters: the first eight filter the dual's component across, the last eight the one down.
 */
import { convolve, type FilterBank } from '../backend/expression.js';
import { mean, range } from '../core/numbers.js';
import { bankNorm, differences, differencesTransposed, scaled, transposed } from '../operators/filters.js';
import { shrinkPairs, variationCurvature } from './disc.js';
import {
  addSample,
  fillHeUniform,
  filterArea,
  filtersOf,
  filterSize as size,
  setFilterMeans,
} from './filter-starts.js';
import type { Model } from './model.js';

const pairs = 8;

/** τ_q‖K‖² over τ_x. */
const auxiliaryPace = 50;

/** Points within a pixel, as (down, across), at which the designed pairs interpolate the dual. */
// prettier-ignore
const samplePoints = [[0, 0], [0, 0.5], [0.5, 0], [0.5, 0.5], [0.25, 0.25], [0.25, -0.25], [-0.25, 0.25], [-0.25, -0.25]];

export const learnedTv: Model = {
  name: 'learned-tv',
  title: 'Learned total variation',
  summary: 'Total variation with eight learned pairs of interpolation filters. Made for denoising.',
  shapes: { K: [2 * pairs, 1, size, size] },
  gammaPerNoise: 0.7,
  work: 1600,

  start({ K }, start, random) {
    fillHeUniform(K, random, start === 'random' ? 1 : 0.02);
    const filters = filtersOf(K);
    // A difference lies half a pixel past the pixel that stores it.
    for (const [pair, [down, across]] of start === 'designed' ? samplePoints.entries() : []) {
      addSample(filters[pair], down, across - 0.5, 1);
      addSample(filters[pairs + pair], down - 0.5, across, 1);
    }
    setFilterMeans(K, 1 / filterArea);
  },
  // With a common sum, the model stays consistent with the continuous total variation.
  project: ({ K }) => setFilterMeans(K, mean(K)),
  restrict: ({ K }) => setFilterMeans(K, mean(K)),

  penalty({ parameters, gamma }) {
    const banks = range(2).map((component): FilterBank => {
      const weights = parameters.K.data.slice(component * pairs * filterArea, (component + 1) * pairs * filterArea);
      return scaled({ outputs: pairs, inputs: 1, size, weights }, -1);
    });
    const banksTransposed = banks.map(transposed);
    const squaredNorm = Math.max(...banks.map(bankNorm)) ** 2;

    return {
      curvature: variationCurvature(gamma),
      // The saddle term is ⟨Dx − Kᵀq, y⟩; `banks` carry the minus sign.
      saddle(tau, share) {
        const q = { channels: pairs, step: (auxiliaryPace * tau) / squaredNorm };
        const y = { channels: 1, step: share / ((8 + auxiliaryPace) * tau) };
        return {
          auxiliaries: [q, q],
          duals: [y, y],
          apply: ([x, ...qs]) =>
            differences(x).map((difference, i) => difference.plus(convolve(banksTransposed[i], qs[i]))),
          transpose: (ys) => [differencesTransposed(ys[0], ys[1]), ...ys.map((each, i) => convolve(banks[i], each))],
          auxiliaryProx: (qs) => shrinkPairs(qs, q.step * gamma),
          dualProx: (ys) => ({ value: ys, jacobian: (direction) => direction }),
          outerProduct: ([, ...qs], ys) => ({
            K: ys.map((each, i) => ({ input: each.times(-1), output: qs[i], size })),
          }),
        };
      },
    };
  },
};
