/**
 * Learned Primal-Dual (Adler and Öktem, IEEE Trans. Med. Imaging 37(6), 2018), started from the FBP. Each of its two
 * iterations runs one small network on sinograms and one on images, with A scaled to a norm of about 1:
 *
 *   r = Ax − y,   h ← h + Γ(r, y, h),   u ← Λ(x, Aᵀ(r + h₀), FBP − x, u),   x ← x + u₀
 */
import type { Projector, Tensor } from '../backend/backend.js';
import { InputError } from '../core/errors.js';
import { range } from '../core/numbers.js';
import type { Parameters } from '../core/parameters.js';
import type { Random } from '../core/random.js';

/** What the network is made of: once on tfjs for training, and once on a Backend for reconstruction. */
export interface LpdOperations<T> {
  /** With the named filters times `filterGain`, over the channels of all inputs in turn. */
  convolve(name: string, inputs: readonly T[]): T;
  relu(value: T): T;
  /** a + weight·b. */
  add(a: T, b: T, weight: number): T;
  /** factor·value + offset. */
  scale(value: T, factor: number, offset: number): T;
  firstChannel(value: T): T;
  project(image: T): T;
  backproject(sinogram: T): T;
}

/** Filters are stored this many times smaller than they act. Adam's steps have a set size, so they learn that much faster. */
export const filterGain = 4;

const filterSize = 3;

/** The channels from input to output. */
const networks = {
  dual0: [2, 16, 16, 4],
  primal0: [2, 24, 24, 24, 24, 24, 5],
  dual1: [6, 16, 16, 4],
  primal1: [8, 24, 24, 24, 24, 24, 1],
};

/** These bring what the networks read and write to a size of about 1, for images in [0, 1]. */
const scales = { image: 4, imageMiddle: 0.3, residual: 40, update: 0.1 };

export function runLpd<T>(operations: LpdOperations<T>, operatorNorm: number, sinogram: T, fbp: T): T {
  const { convolve, relu, add, scale, firstChannel, project, backproject } = operations;
  const network = (name: keyof typeof networks, inputs: T[]) =>
    range(networks[name].length - 2).reduce(
      (features, layer) => convolve(`${name}.${layer + 1}`, [relu(features)]),
      convolve(`${name}.0`, inputs),
    );
  const residualOf = (x: T) => scale(add(project(x), sinogram, -1), scales.residual / operatorNorm, 0);
  const direction = (residual: T, h: T) => scale(backproject(add(residual, firstChannel(h), 1)), 1 / operatorNorm, 0);
  const centred = (x: T) => scale(x, scales.image, -scales.image * scales.imageMiddle);
  const y = scale(sinogram, 1 / operatorNorm, 0);

  const r0 = residualOf(fbp);
  const h0 = network('dual0', [r0, y]);
  const u = network('primal0', [centred(fbp), direction(r0, h0)]);
  const x = add(fbp, firstChannel(u), scales.update);

  const r1 = residualOf(x);
  const h1 = add(h0, network('dual1', [r1, y, h0]), 1);
  const removed = scale(add(fbp, x, -1), scales.image, 0);
  return add(x, network('primal1', [centred(x), direction(r1, h1), removed, u]), scales.update);
}

/** A network that starts as the FBP: hidden layers are near the identity, and last layers near zero. */
export function initialLpd(random: Random): Parameters {
  const taps = filterSize ** 2;
  const entries = layers().map(({ name, shape, place }) => {
    const [outputs, inputs] = shape;
    const deviation = { first: 1, hidden: 0.3, last: 0.01 }[place] * Math.sqrt(2 / (inputs * taps));
    const data = Float32Array.from({ length: outputs * inputs * taps }, () => deviation * random.normal());
    if (place === 'hidden')
      for (const channel of range(inputs)) data[channel * (inputs + 1) * taps + (taps - 1) / 2] += 1;
    return [name, { shape, data: data.map((weight) => weight / filterGain) }] as const;
  });
  return Object.fromEntries(entries);
}

export function assertLpdParameters(parameters: Parameters): void {
  for (const { name, shape } of layers()) {
    if (name in parameters && String(parameters[name].shape) === String(shape)) continue;
    throw new InputError(
      `This is not Tomaid's Learned Primal-Dual network: it needs filters "${name}" of shape ${shape.join('×')}.`,
    );
  }
}

/** ‖A1‖/‖1‖, which is a little under ‖A‖: the top singular vector is nearly flat. It overwrites both tensors. */
export function projectorNorm(projector: Projector, image: Tensor, sinogram: Tensor): number {
  projector.project(image.set(1), sinogram);
  const [[squaredNorm]] = image.backend.evaluate({ sums: [sinogram.squared()] }).sums;
  return Math.sqrt(squaredNorm / (image.shape.rows * image.shape.columns));
}

function layers(): { name: string; shape: number[]; place: 'first' | 'hidden' | 'last' }[] {
  return Object.entries(networks).flatMap(([network, channels]) =>
    range(channels.length - 1).map((layer) => ({
      name: `${network}.${layer}`,
      shape: [channels[layer + 1], channels[layer], filterSize, filterSize],
      place: layer === 0 ? 'first' : layer === channels.length - 2 ? 'last' : 'hidden',
    })),
  );
}
