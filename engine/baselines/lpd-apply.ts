import { setImmediate } from 'node:timers/promises';
import type { Backend, Projector, Tensor } from '../backend/backend.js';
import { convolve, shapeOf, total, type Expression, type FilterBank, type Shape } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import type { Geometry } from '../core/geometry.js';
import { range } from '../core/numbers.js';
import type { NamedArray, Parameters } from '../core/parameters.js';
import { createStack, subStack, type Stack } from '../core/stack.js';
import { assertLpdParameters, filterGain, projectorNorm, runLpd, type LpdOperations } from './lpd-network.js';

/** Reconstructs with a trained network, a slice at a time. It takes only the backend's primitives, and no TensorFlow. */
export async function applyLpd(
  backend: Backend,
  geometry: Geometry,
  parameters: Parameters,
  sinograms: Stack,
  fbp: Stack,
): Promise<Stack> {
  assertLpdParameters(parameters);
  using shared = new Scope(backend);
  const projector = shared.own(backend.projector(geometry));
  const image = shared.upload(subStack(fbp, 0));
  const sinogram = shared.upload(subStack(sinograms, 0));
  const norm = projectorNorm(projector, image, sinogram);
  const result = createStack(fbp.slices, fbp.rows, fbp.columns);
  for (const slice of range(fbp.slices)) {
    using scope = new Scope(backend);
    image.write(subStack(fbp, slice).data);
    sinogram.write(subStack(sinograms, slice).data);
    const operations = backendOperations(scope, parameters, projector, image.shape, sinogram.shape);
    subStack(result, slice).data.set(scope.store(runLpd(operations, norm, sinogram, image)).read());
    // Lets a request to stop be heard.
    await setImmediate();
  }
  return result;
}

function backendOperations(
  scope: Scope,
  parameters: Parameters,
  projector: Projector,
  imageShape: Shape,
  sinogramShape: Shape,
): LpdOperations<Expression> {
  const into = (shape: Shape, write: (out: Tensor) => void) => {
    const out = scope.zeros(shape);
    write(out);
    return out;
  };
  return {
    convolve(name, inputs) {
      let next = 0;
      const terms = inputs.map((input) =>
        convolve(inputChannels(parameters[name], next, (next += shapeOf(input).channels)), input),
      );
      return scope.store(total(terms));
    },
    relu: (value) => value.atLeast(0),
    add: (a, b, weight) => a.plus(b.times(weight)),
    scale: (value, factor, offset) => value.times(factor).plus(offset),
    firstChannel(value) {
      const inputs = shapeOf(value).channels;
      return convolve({ outputs: 1, inputs, size: 1, weights: new Float32Array(inputs).fill(1, 0, 1) }, value);
    },
    project: (image) => into(sinogramShape, (out) => projector.project(scope.store(image), out)),
    backproject: (sinogram) => into(imageShape, (out) => projector.backproject(scope.store(sinogram), out)),
  };
}

/** The part of a layer's filters that reads channels `first` up to `end`. */
function inputChannels({ shape: [outputs, inputs, size], data }: NamedArray, first: number, end: number): FilterBank {
  const taps = size * size;
  const filters = range(outputs).flatMap((output) => [
    ...data.subarray((output * inputs + first) * taps, (output * inputs + end) * taps),
  ]);
  return { outputs, inputs: end - first, size, weights: Float32Array.from(filters, (weight) => filterGain * weight) };
}
