import { clamp } from '../core/numbers.js';
import type { NamedArray, Parameters } from '../core/parameters.js';

const peakRate = 1e-3;
const meanDecay = 0.9;
const squareDecay = 0.99;
const weightDecay = 0.01;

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

/** One step of AdamW (Loshchilov and Hutter, 2019), in place. */
export function stepAdamW(
  parameters: Parameters,
  state: Parameters,
  gradients: Record<string, Float32Array>,
  rate: number,
): void {
  const steps = ++state.steps.data[0];
  const meanWeight = 1 - meanDecay ** steps;
  const squareWeight = 1 - squareDecay ** steps;
  for (const [name, gradient] of Object.entries(gradients)) {
    const { data } = parameters[name];
    const mean = state[`${name}.mean`].data;
    const square = state[`${name}.square`].data;
    for (let i = 0; i < data.length; i++) {
      mean[i] = meanDecay * mean[i] + (1 - meanDecay) * gradient[i];
      square[i] = squareDecay * square[i] + (1 - squareDecay) * gradient[i] ** 2;
      data[i] -= rate * (mean[i] / meanWeight / (Math.sqrt(square[i] / squareWeight) + 1e-8) + weightDecay * data[i]);
    }
  }
}
