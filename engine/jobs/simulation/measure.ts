/** From a file's values to a ground truth in [0, 1], and from that to noisy measurements. */
import type { Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { clamp, range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { joinStacks, subStack, valueRange, type Stack } from '../../core/stack.js';
import { huRange } from '../../scans/scan-description.js';
import type { HounsfieldEnds, Units } from '../../formats/arrays/sources.js';
import { applyForward, type Forward } from '../../operators/forward.js';
import type { Counting } from '../../operators/noise-model.js';
import { centreCrop, resizeSquare } from '../../operators/resize.js';
import type { Simulation } from './options.js';
import type { Slice } from './slices.js';

const usualOpticalDepth = 16;

/** How photons are counted in a simulated scan. Its Gaussian noise is the floor of each ray's variance. */
export function simulatedCounting(
  { noise, photons = 0, opticalDepth = usualOpticalDepth }: Pick<Simulation, 'noise' | 'photons' | 'opticalDepth'>,
  { columns, pixelSize }: Geometry,
): Counting {
  const attenuation = opticalDepth / (columns * pixelSize);
  return { attenuation, floor: photons * (noise * attenuation) ** 2 };
}

/** `ends` are the file's values that became 0 and 1. */
function scaledTruth(image: Stack, units: Units, { task, size, scale }: Simulation) {
  // Scanners fill the corners with values far below air, whether or not a tag says so.
  const unpadded = units === 'hu' ? { ...image, data: image.data.map((value) => Math.max(value, huRange.min)) } : image;
  const sized = !size ? unpadded : task === 'ct' ? resizeSquare(unpadded, size) : centreCrop(unpadded, size);
  if (scale === 'none') return { truth: sized, ends: { atZero: 0, atOne: 1 } };
  const { min, max } = scale === 'hu' ? huRange : valueRange(sized.data);
  const data = sized.data.map((value) => (max > min ? clamp((value - min) / (max - min), 0, 1) : 0));
  return { truth: { ...sized, data }, ends: { atZero: min, atOne: max } };
}

export async function readScaledTruth(
  slices: readonly Slice[],
  simulation: Simulation,
): Promise<{ truth: Stack; ends: HounsfieldEnds[] }> {
  const images = [];
  for (const { series, index } of slices) {
    if (simulation.scale === 'hu' && series.units === 'grey') {
      throw new InputError(`${series.files[index]} is a picture, not in HU. Use --scale minmax or none.`);
    }
    images.push(scaledTruth(await series.read(index, 1), series.units, simulation));
  }
  return { truth: joinStacks(images.map(({ truth }) => truth)), ends: images.map(({ ends }) => ends) };
}

export async function readTruth(slices: readonly Slice[], simulation: Simulation): Promise<Stack> {
  return (await readScaledTruth(slices, simulation)).truth;
}

/** A slice's noise depends only on the seed and on its number, counted from `firstNumber`. */
export function measure(
  { backend }: Scope,
  forward: Forward,
  truth: Stack,
  simulation: Simulation,
  firstNumber = 0,
): Stack {
  const { geometry } = forward;
  const measurements = applyForward(backend, forward, truth);
  const { noise, photons, seed } = simulation;
  const attenuation = geometry ? simulatedCounting(simulation, geometry).attenuation : 1;
  for (const slice of range(truth.slices)) {
    const random = new Random(seed, 1 + firstNumber + slice);
    const { data } = subStack(measurements, slice);
    for (let i = 0; i < data.length; i++) {
      // A ray that counts no photon is given half of one, to keep its logarithm finite.
      if (photons)
        data[i] =
          Math.log(photons / Math.max(random.poisson(photons * Math.exp(-attenuation * data[i])), 0.5)) / attenuation;
      data[i] += noise * random.normal();
    }
  }
  return measurements;
}

/**
 * As `measure`, a slice at a time. The projector rounds differently in batches of different sizes, and a scan file must
 * hold the very bits that the app gets when it simulates one slice of it.
 */
export function measureSingly(
  scope: Scope,
  forward: Forward,
  truth: Stack,
  simulation: Simulation,
  firstNumber = 0,
): Stack {
  return joinStacks(
    range(truth.slices).map((slice) =>
      measure(scope, forward, subStack(truth, slice), simulation, firstNumber + slice),
    ),
  );
}
