/** The two-layer input-convex network: R(x) = γ Σ ψ(Wψ(Vx)), with W ≥ 0. */
import { convolve, type Expression } from '../backend/expression.js';
import { sum } from '../core/numbers.js';
import { bankNorm, scaled, transposed } from '../operators/filters.js';
import type { Penalty, SmoothPenalty, ThetaGradient } from '../solvers/problem.js';
import { epigraphConjugateProx } from './epigraph.js';
import { fillDerivatives, fillHeUniform, filterArea, filterSize as size, setFilterMeans } from './filter-starts.js';
import { bankOf, type Model, type Weights } from './model.js';
import { conjugateProx, psi, slope, usuallyCurved, whereCurved } from './psi.js';

const [hidden, outputs] = [16, 4];

/** W's weight on a channel that it passes straight through. The larger it is, the more nearly linear the outer ψ. */
const passThrough = 32;

/** Each output sums every fourth hidden channel, which makes R almost `passThrough` times the Fields of Experts of V. */
function passingW(): Float32Array {
  const W = new Float32Array(outputs * hidden * filterArea);
  for (let channel = 0; channel < hidden; channel++) {
    W[((channel % outputs) * hidden + channel) * filterArea + (filterArea - 1) / 2] = passThrough;
  }
  return W;
}

export const icnn: Model = {
  name: 'icnn',
  title: 'Input-convex network',
  summary: 'Two layers of 5×5 filters, 2,000 parameters. Best started from a trained Fields of Experts.',
  shapes: { V: [hidden, 1, size, size], W: [outputs, hidden, size, size] },
  gammaPerNoise: 0.1076 / passThrough,
  work: 4000,

  start({ V, W }, start, random) {
    (start === 'random' ? fillHeUniform : fillDerivatives)(V, random);
    const meanTap = passThrough / (outputs * filterArea);
    W.set(start === 'random' ? W.map(() => random.uniform(0, 2 * meanTap)) : passingW());
  },
  project({ V, W }) {
    setFilterMeans(V, 0);
    W.forEach((weight, tap) => (W[tap] = Math.max(weight, 0)));
  },
  restrict(direction, theta, gradient) {
    setFilterMeans(direction.V, 0);
    theta.W.forEach((weight, tap) => {
      if (weight === 0 && gradient.W[tap] > 0) direction.W[tap] = 0;
    });
  },
  adopt(model, { parameters, gamma, w }) {
    if (model !== 'foe') return undefined;
    return {
      parameters: { V: parameters.K, W: { shape: icnn.shapes.W, data: passingW() } },
      gamma: gamma / passThrough,
      w,
    };
  },

  penalty(weights): Penalty {
    const { parameters, gamma, w } = weights;
    const [V, W] = [bankOf(parameters.V), bankOf(parameters.W)];
    const [Vt, Wt] = [transposed(V), transposed(W)];
    const [normV, normW] = [bankNorm(V), bankNorm(W)];
    // Each hidden channel's total weight in W bounds Wᵀψ′.
    const weightOnChannel = new Float64Array(hidden);
    W.weights.forEach((weight, tap) => (weightOnChannel[Math.floor(tap / filterArea) % hidden] += weight));

    return {
      // The outer ψ is curved only where Wψ(Vx) < w, and ψ′² ≤ 2ψ/w, so it adds at most twice the inner one's share.
      curvature: 3 * (gamma / w) * normV ** 2 * Math.max(...weightOnChannel),
      smooth: smoothIcnn(weights),
      // The epigraph form: z ≥ ψ(Vx) stands in for the hidden layer. It has the scale of Vx, and takes its step.
      saddle(tau, share) {
        const tauZ = tau * normV ** 2;
        const [sigmaC, sigmaW] = [share / 2 / tauZ, share / 2 / (tauZ * normW ** 2)];
        const constraint = { channels: hidden, step: sigmaC };
        return {
          auxiliaries: [{ channels: hidden, step: tauZ }],
          duals: [constraint, constraint, { channels: outputs, step: sigmaW }],
          apply: ([x, z]) => [convolve(V, x), z, convolve(W, z)],
          transpose: ([yV, yz, yW]) => [convolve(Vt, yV), yz.plus(convolve(Wt, yW))],
          dualProx([yV, yz, yW]) {
            const [inner, outer] = [epigraphConjugateProx([yV, yz], sigmaC, w), conjugateProx(yW, sigmaW, gamma, w)];
            return {
              value: [...inner.value, ...outer.value],
              jacobian: ([YV, Yz, YW]) => [...inner.jacobian([YV, Yz]), ...outer.jacobian([YW])],
            };
          },
          outerProduct: ([x, z], [yV, , yW]) => outerProduct(x, yV, z, yW),
        };
      },
    };
  },
};

function outerProduct(x: Expression, yV: Expression, z: Expression, yW: Expression): ThetaGradient {
  return { V: [{ input: x, output: yV, size }], W: [{ input: z, output: yW, size }] };
}

/** Backpropagation and its derivative, with every layer in units of w. `thetaDerivative` is ∂R/∂θ. */
export function smoothIcnn({
  parameters,
  gamma,
  w,
}: Weights): SmoothPenalty & { thetaDerivative(x: Expression): ThetaGradient } {
  const [V, W] = [bankOf(parameters.V), bankOf(parameters.W)];
  const [intoHidden, Wt, backToImage] = [scaled(V, 1 / w), transposed(W), scaled(transposed(V), gamma)];

  const layers = (x: Expression) => {
    const a = convolve(intoHidden, x);
    const innerSlope = slope(a);
    const z = psi(a, innerSlope);
    const b = convolve(W, z);
    const outerSlope = slope(b);
    const pull = convolve(Wt, outerSlope);
    return { a, innerSlope, z, b, outerSlope, pull, y: innerSlope.times(pull) };
  };
  /** How `layers` changes as x moves along X. */
  const changes = (innerSlope: Expression, curvedPull: Expression, b: Expression, X: Expression) => {
    const da = convolve(intoHidden, X);
    const dz = innerSlope.times(da);
    const dOuterSlope = whereCurved(b, convolve(W, dz));
    return { dz, dOuterSlope, dy: curvedPull.times(da).plus(innerSlope.times(convolve(Wt, dOuterSlope))) };
  };
  const weighted = (x: Expression, y: Expression, z: Expression, outer: Expression) =>
    outerProduct(x, y.times(gamma), z, outer.times(gamma * w));

  const squaredWt = { ...Wt, weights: Wt.weights.map((weight) => weight * weight) };

  return {
    stiffness: {
      bank: V,
      at(x) {
        const { a, innerSlope, b, pull } = layers(x);
        return whereCurved(a, pull)
          .plus(innerSlope.squared().times(convolve(squaredWt, whereCurved(b, 1))))
          .times(gamma / w);
      },
      typical: (usuallyCurved * gamma * sum(W.weights)) / (w * hidden),
    },
    value: (x) => psi(layers(x).b).times(gamma * w),
    gradient: (x) => convolve(backToImage, layers(x).y),
    hessianAt(x, scope) {
      const { a, innerSlope, b, pull } = layers(x);
      const [curvedPull, storedB] = [scope.store(whereCurved(a, pull)), scope.store(b)];
      return (X) => convolve(backToImage, changes(innerSlope, curvedPull, storedB, X).dy);
    },
    mixedDerivative(x, X) {
      const { a, innerSlope, z, b, outerSlope, pull, y } = layers(x);
      const { dz, dOuterSlope, dy } = changes(innerSlope, whereCurved(a, pull), b, X);
      return [weighted(X, y, dz, outerSlope), weighted(x, dy, z, dOuterSlope)];
    },
    thetaDerivative(x) {
      const { y, z, outerSlope } = layers(x);
      return weighted(x, y, z, outerSlope);
    },
  };
}
