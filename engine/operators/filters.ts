import { constant, convolve, pixelIndex, shapeOf, type Expression, type FilterBank } from '../backend/expression.js';
import { range } from '../core/numbers.js';
import type { NamedArray } from '../core/parameters.js';

/** Which of θ's numbers a bank holds, so that derivatives find their way back to them. */
export interface BankOrigin {
  readonly array: string;
  /** Of the bank's first weight in that array. */
  readonly offset: number;
  /** Where the bank holds only some input channels: each output's weights are `run` numbers, and start `stride` apart. */
  readonly spacing?: { readonly run: number; readonly stride: number };
  readonly factor: number;
  readonly isTransposed: boolean;
}

const origins = new WeakMap<FilterBank, BankOrigin>();

/** Undefined for a bank that is not trained. */
export function originOf(bank: FilterBank): BankOrigin | undefined {
  return origins.get(bank);
}

/** The bank of one of θ's arrays, or of `count` of its filters. A list of numbers is a bank of 1×1 filters of one input. */
export function trainedBank(array: string, { shape, data }: NamedArray, first = 0, count = shape[0]): FilterBank {
  const [, inputs = 1, size = 1] = shape;
  const offset = first * inputs * size * size;
  const bank = { outputs: count, inputs, size, weights: data.subarray(offset, offset + count * inputs * size * size) };
  origins.set(bank, { array, offset, factor: 1, isTransposed: false });
  return bank;
}

/** The part of one of θ's arrays that reads the input channels from `first` up to `end`. */
export function trainedInputs(array: string, { shape, data }: NamedArray, first: number, end: number): FilterBank {
  const [outputs, inputs, size] = shape;
  const [offset, run, stride] = [first, end - first, inputs].map((channels) => channels * size * size);
  const weights = new Float32Array(outputs * run);
  for (const output of range(outputs))
    weights.set(data.subarray(offset + output * stride).subarray(0, run), output * run);
  const bank = { outputs, inputs: end - first, size, weights };
  origins.set(bank, { array, offset, spacing: { run, stride }, factor: 1, isTransposed: false });
  return bank;
}

function madeFrom(
  source: FilterBank,
  bank: FilterBank,
  change: (origin: BankOrigin) => Partial<BankOrigin>,
): FilterBank {
  const origin = origins.get(source);
  if (origin) origins.set(bank, { ...origin, ...change(origin) });
  return bank;
}

/** A number for each channel, at every pixel of `like`: a bias to add, or a gain to multiply by. */
export function perChannel(numbers: FilterBank, like: Expression): Expression {
  return convolve(numbers, constant(1, { ...shapeOf(like), channels: 1 }));
}

/** The sum of each `groupSize` neighbouring channels. By default, of all. */
export function sumChannels(input: Expression, groupSize = shapeOf(input).channels): Expression {
  const inputs = shapeOf(input).channels;
  if (inputs % groupSize !== 0) throw new RangeError(`${inputs} channels do not make groups of ${groupSize}.`);
  const outputs = inputs / groupSize;
  const isInGroup = (_: unknown, at: number) =>
    Number(Math.floor((at % inputs) / groupSize) === Math.floor(at / inputs));
  return convolve(
    { outputs, inputs, size: 1, weights: Float32Array.from({ length: outputs * inputs }, isInGroup) },
    input,
  );
}

/** Swaps inputs with outputs and turns each filter by half a turn: convolving with the result applies Kᵀ. */
export function transposed(bank: FilterBank): FilterBank {
  const { outputs, inputs, size, weights } = bank;
  const area = size * size;
  const turned = new Float32Array(weights.length);
  for (let output = 0; output < outputs; output++) {
    for (let input = 0; input < inputs; input++) {
      const [from, to] = [(output * inputs + input) * area, (input * outputs + output) * area];
      for (let tap = 0; tap < area; tap++) turned[to + tap] = weights[from + area - 1 - tap];
    }
  }
  const result = { outputs: inputs, inputs: outputs, size, weights: turned };
  return madeFrom(bank, result, ({ isTransposed }) => ({ isTransposed: !isTransposed }));
}

/** Scaling the weights is free, where scaling every channel of the result is a pass over it. */
export function scaled(bank: FilterBank, factor: number): FilterBank {
  if (factor === 1) return bank;
  const result = { ...bank, weights: bank.weights.map((weight) => weight * factor) };
  return madeFrom(bank, result, (origin) => ({ factor: origin.factor * factor }));
}

/** A plane wave's values at a filter's taps. */
interface Wave {
  readonly down: number;
  readonly across: number;
  readonly cos: Float64Array;
  readonly sin: Float64Array;
}

const wavesBySize: Wave[][] = [];

/** On an even grid of frequencies. The other half of the plane mirrors it. */
function wavesFor(size: number): Wave[] {
  const steps = 12;
  const frequency = (step: number) => (Math.PI * (step + 0.5)) / steps;
  return (wavesBySize[size] ??= range(2 * steps * steps).map((point) => {
    const [down, across] = [frequency(point % steps), frequency(Math.floor(point / steps))];
    const phases = new Float64Array(size * size).map((_, tap) => down * Math.floor(tap / size) + across * (tap % size));
    return { down, across, cos: phases.map(Math.cos), sin: phases.map(Math.sin) };
  }));
}

/** The filters' squared responses, added up. */
export function powerSpectrum({ size, weights }: FilterBank): { down: number; across: number; power: number }[] {
  const area = size * size;
  return wavesFor(size).map(({ down, across, cos, sin }) => {
    let power = 0;
    for (let first = 0; first < weights.length; first += area) {
      let real = 0;
      let imaginary = 0;
      for (let tap = 0; tap < area; tap++) {
        real += weights[first + tap] * cos[tap];
        imaginary += weights[first + tap] * sin[tap];
      }
      power += real * real + imaginary * imaginary;
    }
    return { down, across, power };
  });
}

/** The least response of one filter that a half turn leaves unchanged. */
export function leastResponse({ size, weights }: FilterBank): number {
  const middle = (size * size - 1) / 2;
  const responseTo = ({ cos, sin }: Wave) =>
    weights.reduce((total, weight, tap) => total + weight * (cos[tap] * cos[middle] + sin[tap] * sin[middle]), 0);
  return Math.min(...wavesFor(size).map(responseTo));
}

/** An upper estimate of ‖K‖. It takes the Frobenius norm at each frequency, which is exact for one input or output. */
export function bankNorm(bank: FilterBank): number {
  // The true peak may lie between the grid's points.
  return 1.05 * Math.sqrt(Math.max(...powerSpectrum(bank).map(({ power }) => power)));
}

const threeByThree = (...weights: number[]): FilterBank => ({
  outputs: 1,
  inputs: 1,
  size: 3,
  weights: Float32Array.from(weights),
});
const toNextColumn = threeByThree(0, 0, 0, 0, -1, 1, 0, 0, 0);
const toNextRow = threeByThree(0, 0, 0, 0, -1, 0, 0, 1, 0);

/** Neumann's boundary: there is no difference out of the last column or row. */
function zeroAtFarEdge(value: Expression, axis: 'row' | 'column'): Expression {
  const last = shapeOf(value)[`${axis}s`] - 1;
  return pixelIndex(axis)
    .minus(last - 1)
    .ifPositive(0, value);
}

/** D: forward differences along the rows and down the columns. Each has a norm below 2. */
export function differences(x: Expression): [across: Expression, down: Expression] {
  return [zeroAtFarEdge(convolve(toNextColumn, x), 'column'), zeroAtFarEdge(convolve(toNextRow, x), 'row')];
}

/** Dᵀ, the negative divergence. */
export function differencesTransposed(across: Expression, down: Expression): Expression {
  return convolve(transposed(toNextColumn), zeroAtFarEdge(across, 'column')).plus(
    convolve(transposed(toNextRow), zeroAtFarEdge(down, 'row')),
  );
}
