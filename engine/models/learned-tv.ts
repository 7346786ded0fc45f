/**
 * A learned discretization of total variation (Chambolle and Pock 2021): R(x) = γ min {Σ‖q‖₂ : Kᵀq = Dx}.
 * K has pairs of filters: its first half filters the dual's component across, and its second half the one down.
 */
import { convolve } from '../backend/expression.js';
import { InputError } from '../core/errors.js';
import { mean, range } from '../core/numbers.js';
import { bankNorm, differences, differencesTransposed, scaled, trainedBank, transposed } from '../operators/filters.js';
import { shrinkPairs, variationCurvature } from './disc.js';
import { addSample, fillHeUniform, filtersOf, setFilterMeans } from './filter-starts.js';
import type { Model } from './model.js';
import { sized, sizesOfBank } from './sizes.js';

/** τ_q‖K‖² over τ_x. */
const auxiliaryPace = 50;

/** q and y are the slow part. Counting this many times TV's curvature shortens x's step, and so lengthens y's. */
const extraCurvature = 11;

/** Points within a pixel, as (down, across), at which the designed pairs interpolate the dual. */
// prettier-ignore
const samplePoints = [[0, 0], [0, 0.5], [0.5, 0], [0.5, 0.5], [0.25, 0.25], [0.25, -0.25], [-0.25, 0.25], [-0.25, -0.25]];

export const learnedTv: Model = sized(
  { filters: 16, filterSize: 5 },
  ({ filters, filterSize: size }): Omit<Model, 'sizes' | 'resized'> => {
    if (filters % 2 === 1)
      throw new InputError('The filters of learned TV come in pairs. Give an even number of --filters.');
    return {
      name: 'learned-tv',
      title: 'Learned total variation',
      summary: 'Total variation with eight learned pairs of interpolation filters. Made for denoising.',
      shapes: { K: [filters, 1, size, size] },
      sizesIn: ({ K }) => sizesOfBank(K),
      gammaPerNoise: 0.7,
      work: 4 * filters * size ** 2,

      start({ K }, start, random) {
        fillHeUniform(K, random, start === 'random' ? 1 : 0.02);
        const [taps, pairs] = [filtersOf(K), filters / 2];
        // A difference lies half a pixel past the pixel that stores it.
        for (const pair of start === 'designed' ? range(pairs) : []) {
          const [down, across] = samplePoints[pair % samplePoints.length];
          addSample(taps[pair], down, across - 0.5, 1);
          addSample(taps[pairs + pair], down - 0.5, across, 1);
        }
        setFilterMeans(K, 1 / size ** 2);
      },
      // With a common sum, the model stays consistent with the continuous total variation.
      project: ({ K }) => setFilterMeans(K, mean(K.data)),
      restrict: ({ K }) => setFilterMeans(K, mean(K.data)),

      penalty({ parameters, gamma }) {
        const pairs = parameters.K.shape[0] / 2;
        const banks = range(2).map((component) => scaled(trainedBank('K', parameters.K, component * pairs, pairs), -1));
        const banksTransposed = banks.map(transposed);
        const squaredNorm = Math.max(...banks.map(bankNorm)) ** 2;

        return {
          curvature: extraCurvature * variationCurvature(gamma),
          // The saddle term is ⟨Dx − Kᵀq, y⟩; `banks` carry the minus sign.
          saddle(tau, share) {
            const q = { channels: pairs, step: (auxiliaryPace * tau) / squaredNorm };
            const y = { channels: 1, step: share / ((8 + auxiliaryPace) * tau) };
            return {
              auxiliaries: [q, q],
              duals: [y, y],
              apply: ([x, ...qs]) =>
                differences(x).map((difference, i) => difference.plus(convolve(banksTransposed[i], qs[i]))),
              transpose: (ys) => [
                differencesTransposed(ys[0], ys[1]),
                ...ys.map((each, i) => convolve(banks[i], each)),
              ],
              auxiliaryProx: (qs) => shrinkPairs(qs, q.step * gamma),
              dualProx: (ys) => ({ value: ys, jacobian: (direction) => direction }),
            };
          },
        };
      },
    };
  },
);
