/**
 * Tiny operations with known answers. TensorFlow accepts a GPU once CUDA's libraries open, but compiles many pointwise
 * operations at their first use and starts cuBLAS and cuDNN then, so only running them shows that the GPU works.
 */
import { messageOf, TomaidError } from '../../core/errors.js';
import type { Device } from './device.js';
import { samePadding } from './formulas.js';

type Trial = readonly [
  inputs: readonly number[],
  answer: number,
  shape?: readonly number[],
  attributes?: typeof samePadding,
];

export const trials: Readonly<Record<string, Trial>> = {
  AddV2: [[6, 4], 10],
  Sub: [[6, 4], 2],
  Mul: [[6, 4], 24],
  RealDiv: [[6, 4], 1.5],
  Minimum: [[6, 4], 4],
  Maximum: [[6, 4], 6],
  Sqrt: [[2.25], 1.5],
  Floor: [[2.25], 2],
  Exp: [[1], Math.E],
  Log: [[2], Math.LN2],
  MatMul: [[6, 4], 24, [1, 1]],
  Conv2D: [[6, 4], 24, [1, 1, 1, 1], samePadding],
};

function attempt(device: Device, name: string, [inputs, answer, shape = [1], attributes]: Trial): void {
  device.tidy(() => {
    const handles = inputs.map((value) => device.floats(Float32Array.of(value), shape));
    const [result] = device.read(device.run(name, handles, attributes));
    if (!(Math.abs(result - answer) < 1e-5 * answer)) throw new TomaidError(`It gave ${result} in place of ${answer}.`);
    return undefined;
  });
}

/** Which operations fail and why, in words for users. Nothing where all work. */
export function failedTrials(device: Device): string | undefined {
  const failures = Object.entries(trials).flatMap(([name, trial]) => {
    try {
      attempt(device, name, trial);
      return [];
    } catch (error) {
      return [{ name, cause: messageOf(error).replace(/\s+/g, ' ').trim() }];
    }
  });
  if (failures.length === 0) return undefined;
  return `It cannot run ${failures.map(({ name }) => name).join(', ')}. ${failures[0].cause}`;
}
