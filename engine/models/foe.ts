/** Fields of Experts: R(x) = γ Σ ψ(Kx). */
import { convolve, type Expression } from '../backend/expression.js';
import { bankNorm, scaled, transposed } from '../operators/filters.js';
import { fillDerivatives, fillHeUniform, filterSize as size, setFilterMeans } from './filter-starts.js';
import { bankOf, type Model } from './model.js';
import { conjugateProx, psi, slope, usuallyCurved, whereCurved } from './psi.js';

export const foe: Model = {
  name: 'foe',
  title: 'Fields of Experts',
  summary: 'Sixteen learned 5×5 filters under a smoothed ReLU. Quick to train, and a good first choice.',
  shapes: { K: [16, 1, size, size] },
  gammaPerNoise: 0.1076,
  work: 800,

  start: ({ K }, start, random) => (start === 'random' ? fillHeUniform : fillDerivatives)(K, random),
  // A filter with a mean would penalise brightness, and its steep direction would set the pace for all others.
  project: ({ K }) => setFilterMeans(K, 0),
  restrict: ({ K }) => setFilterMeans(K, 0),

  penalty({ parameters, gamma, w }) {
    const K = bankOf(parameters.K);
    const Kt = transposed(K);
    const squaredNorm = bankNorm(K) ** 2;
    const [intoResponses, backToImage] = [scaled(K, 1 / w), scaled(Kt, gamma)];
    /** Kx/w. */
    const responses = (x: Expression) => convolve(intoResponses, x);
    const outerProduct = ([x]: Expression[], [y]: Expression[]) => ({ K: [{ input: x, output: y, size }] });

    return {
      curvature: (gamma / w) * squaredNorm,
      smooth: {
        stiffness: { bank: K, at: (x) => whereCurved(responses(x), gamma / w), typical: (usuallyCurved * gamma) / w },
        value: (x) => psi(responses(x)).times(gamma * w),
        gradient: (x) => convolve(backToImage, slope(responses(x))),
        // Filtering x again costs less than reading its 16 channels back from memory.
        hessianAt: (x) => (X) => convolve(backToImage, whereCurved(responses(x), responses(X))),
        mixedDerivative(x, X) {
          const t = responses(x);
          const [y, Y] = [slope(t).times(gamma), whereCurved(t, responses(X)).times(gamma)];
          return [outerProduct([X], [y]), outerProduct([x], [Y])];
        },
      },
      saddle(tau, share) {
        const sigma = share / (tau * squaredNorm);
        return {
          auxiliaries: [],
          duals: [{ channels: K.outputs, step: sigma }],
          apply: ([x]) => [convolve(K, x)],
          transpose: ([y]) => [convolve(Kt, y)],
          dualProx: ([v]) => conjugateProx(v, sigma, gamma, w),
          outerProduct,
        };
      },
    };
  },
};
