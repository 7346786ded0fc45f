/** The layers of Learned Primal-Dual at any sizes, and their first filters. */
import { InputError } from '../core/errors.js';
import { range } from '../core/numbers.js';
import { sizeOf, type Parameters, type Shapes } from '../core/parameters.js';
import type { Random } from '../core/random.js';
import { sized, type Sizes } from '../models/sizes.js';

/** Filters are stored this many times smaller than they act. Adam's steps have a set size, so they learn that much faster. */
export const filterGain = 4;

/** The channels that each network reads and writes, and which of the two widths its hidden layers have. */
const networks = {
  dual0: { inputs: 2, outputs: 4, side: 'dual' },
  primal0: { inputs: 2, outputs: 5, side: 'primal' },
  dual1: { inputs: 6, outputs: 4, side: 'dual' },
  primal1: { inputs: 8, outputs: 1, side: 'primal' },
} as const;

export type NetworkName = keyof typeof networks;

const layerCounts = { dual: 3, primal: 6 };

/** The names of a network's arrays, from input to output. */
export function layersOf(network: NetworkName): string[] {
  return range(layerCounts[networks[network].side]).map((layer) => `${network}.${layer}`);
}

const layers = (Object.keys(networks) as NetworkName[]).flatMap((network) =>
  layersOf(network).map((name, index, { length }) => ({
    ...networks[network],
    name,
    isFirst: index === 0,
    isLast: index === length - 1,
  })),
);

export const lpdLayout = sized({ hidden: [16, 24], filterSize: 3 }, ({ hidden, filterSize }) => {
  if (hidden.length !== 2) {
    throw new InputError(
      'Learned Primal-Dual has one width for its dual networks and one for its primal networks. Give two, as --hidden 16,24.',
    );
  }
  const widths = { dual: hidden[0], primal: hidden[1] };
  const shapes: Shapes = Object.fromEntries(
    layers.map(({ name, inputs, outputs, side, isFirst, isLast }) => [
      name,
      [isLast ? outputs : widths[side], isFirst ? inputs : widths[side], filterSize, filterSize],
    ]),
  );
  const sizesIn = ({ 'dual0.0': dual, 'primal0.0': primal }: Partial<Shapes>): Sizes =>
    dual?.length === 4 ? { hidden: [dual[0], primal?.[0] ?? widths.primal], filterSize: dual[2] } : {};
  return { shapes, sizesIn };
});

/** A network that starts as the FBP: hidden layers are near the identity, and last layers near zero. */
export function initialLpd(shapes: Shapes, random: Random): Parameters {
  const entries = layers.map(({ name, isFirst, isLast }) => {
    const shape = shapes[name];
    const [, inputs, size] = shape;
    const taps = size ** 2;
    const deviation = (isFirst ? 1 : isLast ? 0.01 : 0.3) * Math.sqrt(2 / (inputs * taps));
    const data = Float32Array.from({ length: sizeOf(shape) }, () => deviation * random.normal());
    if (!isFirst && !isLast)
      for (const channel of range(inputs)) data[channel * (inputs + 1) * taps + (taps - 1) / 2] += 1;
    return [name, { shape, data: data.map((weight) => weight / filterGain) }] as const;
  });
  return Object.fromEntries(entries);
}
