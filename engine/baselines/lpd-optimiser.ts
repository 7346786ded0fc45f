import { clamp } from '../core/numbers.js';
import type { NamedArray, Parameters } from '../core/parameters.js';
import { adamStep } from '../core/adam.js';

const peakRate = 1e-3;

/** The rate at a point of training from 0 to 1: it rises over the first 3%, and falls over the second half. */
export function lpdLearningRate(progress: number): number {
  return peakRate * clamp(Math.min(progress / 0.03, (1 - progress) / 0.5), 0.01, 1);
}

/** AdamW's count of steps and its two moments for each parameter, all at zero. */
export function initialOptimiserState(parameters: Parameters): Parameters {
  const state: Record<string, NamedArray> = { steps: { shape: [1], data: new Float32Array(1) } };
  for (const [name, { shape, data }] of Object.entries(parameters)) {
    for (const moment of ['mean', 'square'])
      state[`${name}.${moment}`] = { shape, data: new Float32Array(data.length) };
  }
  return state;
}

/** One step of AdamW on every array, in place. */
export function stepAdamW(
  parameters: Parameters,
  state: Parameters,
  gradients: Record<string, Float32Array>,
  rate: number,
): void {
  const steps = ++state.steps.data[0];
  for (const [name, gradient] of Object.entries(gradients)) {
    const arrays = {
      theta: parameters[name].data,
      mean: state[`${name}.mean`].data,
      square: state[`${name}.square`].data,
    };
    adamStep(arrays, gradient, steps, rate, { squareDecay: 0.99, weightDecay: 0.01 });
  }
}
