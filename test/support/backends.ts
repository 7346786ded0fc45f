import { afterAll } from 'vitest';
import { loadAddon } from '../../engine/backend/cpu/addon.js';
import { CpuBackend } from '../../engine/backend/cpu/cpu-backend.js';
import { Scope } from '../../engine/backend/scope.js';
import { createTensorflowBackend } from '../../engine/backend/tensorflow/tensorflow-backend.js';
import { Random } from '../../engine/core/random.js';
import { hasTensorflow } from './tensorflow.js';

const simdBackends = loadAddon().simdLevels.map((simd) => [`cpu ${simd}`, new CpuBackend({ simd })]);

// A sanitized addon cannot share a process with TensorFlow's libraries.
const withTensorflow = !process.env.TOMAID_ADDON && (await hasTensorflow());

/** `[name, backend]` for `describe.each`: every SIMD level of this processor, and TensorFlow. */
export const backends = [...simdBackends, ...(withTensorflow ? [['tensorflow', await createTensorflowBackend()]] : [])];

export const cpu = simdBackends[0][1];

/** A scope that lasts until the test file ends. */
export function scopeOn(backend) {
  const scope = new Scope(backend);
  scopes.push(scope);
  return scope;
}

const scopes = [];
afterAll(() => scopes.splice(0).forEach((scope) => scope.dispose()));

export function normals(count, random = new Random(0), deviation = 1) {
  return Float32Array.from({ length: count }, () => deviation * random.normal());
}

export function randomTensor(scope, shape, random) {
  return scope.zeros(shape).write(normals(shape.slices * shape.channels * shape.rows * shape.columns, random));
}

/** ‖actual − expected‖ / ‖expected‖. */
export function relativeError(actual, expected) {
  if (actual.length !== expected.length) throw new Error(`Lengths ${actual.length} and ${expected.length} differ.`);
  let error = 0;
  let size = 0;
  for (let i = 0; i < expected.length; i++) {
    error += (actual[i] - expected[i]) ** 2;
    size += expected[i] ** 2;
  }
  return Math.sqrt(error / size);
}
