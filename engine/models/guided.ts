/**
 * The guided Fields of Experts: R(x) = γ Σ Λ ψ(Kx), with Λ = 2·sigmoid(net(g)), where g is a plain Fields of Experts'
 * reconstruction of the same scan. The network lifts the penalty from the edges that g shows, so they keep their
 * contrast. Since g is fixed and Λ is not negative, R is convex in x.
 */
import { convolve, expression, type Expression } from '../backend/expression.js';
import { range } from '../core/numbers.js';
import type { Shapes } from '../core/parameters.js';
import { withSlope } from '../operators/derivatives.js';
import { perChannel, scaled } from '../operators/filters.js';
import { fillHeUniform, setFilterMeans } from './filter-starts.js';
import { expertsPenalty, foe } from './foe.js';
import { banksOf, type Model, type ThetaParts, type Weights } from './model.js';
import { sized, sizesOfBank } from './sizes.js';

/** These bring an edge, and a tissue's brightness, to a size of about 1 for images in [0, 1]. */
const edgeGain = 20;
const usualLevel = 0.3;

const largestMap = 2;

const weightOf = (layer: number) => `net.${layer}.weight`;
const biasOf = (layer: number) => `net.${layer}.bias`;

/** A 5×5 layer that reads g, then 3×3 layers, of which the last gives a map for each filter. */
function networkShapes(widths: readonly number[]): Shapes {
  const layers = widths.flatMap((width, layer) => [
    [weightOf(layer), layer === 0 ? [width, 1, 5, 5] : [width, widths[layer - 1], 3, 3]],
    [biasOf(layer), [width]],
  ]);
  return { 'net.level': [widths[0], 1, 1, 1], ...Object.fromEntries(layers) };
}

function layerCount(arrays: object): number {
  return Object.keys(arrays).filter((name) => /^net\.\d+\.weight$/.test(name)).length;
}

function sigmoid(value: Expression): Expression {
  const result = expression(1).over(value.times(-1).exp().plus(1));
  return withSlope(result, value, result.minus(result.squared()));
}

function maps({ parameters }: Weights, g: Expression): Expression {
  const banks = banksOf(parameters);
  const withBias = (layer: number, sums: Expression) => sums.plus(perChannel(banks[biasOf(layer)], g));
  const edges = convolve(scaled(banks[weightOf(0)], edgeGain), g);
  let features = withBias(0, edges.plus(convolve(banks['net.level'], g.minus(usualLevel))));
  for (let layer = 1; layer < layerCount(parameters); layer++)
    features = withBias(layer, convolve(banks[weightOf(layer)], features.atLeast(0)));
  return sigmoid(features).times(largestMap);
}

function keepMeansAtZero(theta: ThetaParts): void {
  for (const name of ['K', weightOf(0)]) setFilterMeans(theta[name], 0);
}

export const guided: Model = sized(
  { filters: 16, filterSize: 5, hidden: [24, 24, 24, 24] as readonly number[] },
  ({ filters, filterSize, hidden }): Omit<Model, 'sizes' | 'resized'> => {
    const plain = foe.resized({ filters, filterSize });
    return {
      name: 'guided',
      title: 'Guided Fields of Experts',
      summary:
        'A small network reads a first reconstruction and says where each filter acts. Convex, and the most accurate on the subject that it learned from.',
      // `first.K` gives g. No derivative reaches it, so training leaves it as it is.
      shapes: { K: plain.shapes.K, 'first.K': plain.shapes.K, ...networkShapes([...hidden, filters]) },
      sizesIn(shapes) {
        const widths = range(layerCount(shapes) - 1).flatMap((layer) => shapes[weightOf(layer)]?.[0] ?? []);
        return { ...sizesOfBank(shapes.K), ...(widths.length > 0 && { hidden: widths }) };
      },
      gammaPerNoise: plain.gammaPerNoise,
      work: 1.4 * plain.work,
      guide: {
        model: plain,
        weightsIn: (weights) => ({ ...weights, parameters: { K: weights.parameters['first.K'] } }),
        maps,
      },

      start(theta, start, random) {
        plain.start(theta, start, random);
        plain.project(theta);
        theta['first.K'].data.set(theta.K.data);
        fillHeUniform(theta['net.level'], random, 0.5);
        // A small last layer makes Λ about 1, so that training starts from the plain model.
        for (const layer of range(hidden.length + 1))
          fillHeUniform(theta[weightOf(layer)], random, layer < hidden.length ? 0.7 : 0.05);
      },
      project: keepMeansAtZero,
      restrict: keepMeansAtZero,
      adopt: (model, weights) =>
        model === plain.name
          ? { ...weights, parameters: { K: weights.parameters.K, 'first.K': weights.parameters.K } }
          : undefined,
      penalty: (weights, values) => expertsPenalty(weights, values && { values, largest: largestMap }),
    };
  },
);
