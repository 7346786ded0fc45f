/** The two-layer input-convex network: R(x) = γ Σ ψ(Wψ(Vx)), with W ≥ 0. */
import { convolve, type Expression } from '../backend/expression.js';
import { InputError } from '../core/errors.js';
import { sum } from '../core/numbers.js';
import { bankNorm, scaled, transposed } from '../operators/filters.js';
import type { Penalty, SmoothPenalty } from '../solvers/problem.js';
import { withDerivatives } from './derived.js';
import { epigraphConjugateProx } from './epigraph.js';
import { fillDerivatives, fillHeUniform, filtersOf, setFilterMeans } from './filter-starts.js';
import { gammaPerNoiseOf } from './foe.js';
import { banksOf, type Model, type ThetaPart, type Weights } from './model.js';
import { conjugateProx, psi, slope, usuallyCurved, whereCurved } from './psi.js';
import { sized, sizesOfBank } from './sizes.js';

/** W's weight on a channel that it passes straight through. The larger it is, the more nearly linear the outer ψ. */
const passThrough = 32;

/** The outputs take the hidden channels in turn, which makes R almost `passThrough` times the Fields of Experts of V. */
function fillPassing(W: ThetaPart): void {
  const [outputs, inputs] = W.shape;
  filtersOf(W).forEach((filter, index) => {
    if ((index % inputs) % outputs === Math.floor(index / inputs)) filter[(filter.length - 1) / 2] = passThrough;
  });
}

export const icnn: Model = sized(
  { filters: 16, filterSize: 5, hidden: [4] as readonly number[] },
  ({ filters, filterSize: size, hidden: [outputs, ...deeper] }): Omit<Model, 'sizes' | 'resized'> => {
    if (deeper.length > 0)
      throw new InputError('The input-convex network has one layer after its first. Give --hidden one width.');
    return {
      name: 'icnn',
      title: 'Input-convex network',
      summary: 'Two layers of 5×5 filters, 2,000 parameters. Best started from a trained Fields of Experts.',
      shapes: { V: [filters, 1, size, size], W: [outputs, filters, size, size] },
      sizesIn: ({ V, W }) => ({ ...sizesOfBank(V), ...(W && { hidden: [W[0]] }) }),
      gammaPerNoise: gammaPerNoiseOf(filters) / passThrough,
      work: 2 * filters * size ** 2 * (1 + outputs),

      start({ V, W }, start, random) {
        (start === 'random' ? fillHeUniform : fillDerivatives)(V, random);
        const meanTap = passThrough / (outputs * size ** 2);
        if (start === 'random') W.data.set(W.data.map(() => random.uniform(0, 2 * meanTap)));
        else fillPassing(W);
      },
      project({ V, W }) {
        setFilterMeans(V, 0);
        W.data.set(W.data.map((weight) => Math.max(weight, 0)));
      },
      restrict(direction, theta, gradient) {
        setFilterMeans(direction.V, 0);
        theta.W.data.forEach((weight, tap) => {
          if (weight === 0 && gradient.W.data[tap] > 0) direction.W.data[tap] = 0;
        });
      },
      adopt: (model, { parameters, gamma, w }) =>
        model === 'foe' ? { parameters: { V: parameters.K }, gamma: gamma / passThrough, w } : undefined,
      faultIn: ({ W }) =>
        W.data.some((weight) => weight < 0)
          ? '"W" has negative entries, so this network is not convex. Clamp them to 0.'
          : undefined,
      penalty,
    };
  },
);

function penalty(weights: Weights): Penalty {
  const { parameters, gamma, w } = weights;
  const { V, W } = banksOf(parameters);
  const [Vt, Wt] = [transposed(V), transposed(W)];
  const [normV, normW] = [bankNorm(V), bankNorm(W)];
  // Each hidden channel's total weight in W bounds Wᵀψ′.
  const weightOnChannel = new Float64Array(W.inputs);
  W.weights.forEach((weight, tap) => (weightOnChannel[Math.floor(tap / W.size ** 2) % W.inputs] += weight));

  return {
    // The outer ψ is curved only where Wψ(Vx) < w, and ψ′² ≤ 2ψ/w, so it adds at most twice the inner one's share.
    curvature: 3 * (gamma / w) * normV ** 2 * Math.max(...weightOnChannel),
    smooth: smoothIcnn(weights),
    // The epigraph form: z ≥ ψ(Vx) stands in for the hidden layer. It has the scale of Vx, and takes its step.
    saddle(tau, share) {
      const tauZ = tau * normV ** 2;
      const [sigmaC, sigmaW] = [share / 2 / tauZ, share / 2 / (tauZ * normW ** 2)];
      const constraint = { channels: W.inputs, step: sigmaC };
      return {
        auxiliaries: [{ channels: W.inputs, step: tauZ }],
        duals: [constraint, constraint, { channels: W.outputs, step: sigmaW }],
        apply: ([x, z]) => [convolve(V, x), z, convolve(W, z)],
        transpose: ([yV, yz, yW]) => [convolve(Vt, yV), yz.plus(convolve(Wt, yW))],
        dualProx([yV, yz, yW]) {
          const [inner, outer] = [epigraphConjugateProx([yV, yz], sigmaC, w), conjugateProx(yW, sigmaW, gamma, w)];
          return {
            value: [...inner.value, ...outer.value],
            jacobian: ([YV, Yz, YW]) => [...inner.jacobian([YV, Yz]), ...outer.jacobian([YW])],
          };
        },
      };
    },
  };
}

/** Every layer is in units of w. */
export function smoothIcnn({ parameters, gamma, w }: Weights): SmoothPenalty {
  const { V, W } = banksOf(parameters);
  const [intoHidden, Wt, backToImage] = [scaled(V, 1 / w), transposed(W), scaled(transposed(V), gamma)];
  const squaredWt = { ...Wt, weights: Wt.weights.map((weight) => weight * weight) };
  const layers = (x: Expression) => {
    const a = convolve(intoHidden, x);
    const innerSlope = slope(a);
    const b = convolve(W, psi(a, innerSlope));
    return { a, innerSlope, b, pull: convolve(Wt, slope(b)) };
  };

  return withDerivatives({
    value: (x) => psi(layers(x).b).times(gamma * w),
    stiffness: {
      bank: V,
      at(x) {
        const { a, innerSlope, b, pull } = layers(x);
        return whereCurved(a, pull)
          .plus(innerSlope.squared().times(convolve(squaredWt, whereCurved(b, 1))))
          .times(gamma / w);
      },
      typical: (usuallyCurved * gamma * sum(W.weights)) / (w * W.inputs),
    },
    // The derived product would pass x through W and Wᵀ again each time. This one stores what they give.
    hessianAt(x, scope) {
      const { a, innerSlope, b, pull } = layers(x);
      const [curvedPull, storedB] = [scope.store(whereCurved(a, pull)), scope.store(b)];
      return (X) => {
        const da = convolve(intoHidden, X);
        const dOuterSlope = whereCurved(storedB, convolve(W, innerSlope.times(da)));
        return convolve(backToImage, curvedPull.times(da).plus(innerSlope.times(convolve(Wt, dOuterSlope))));
      };
    },
  });
}
