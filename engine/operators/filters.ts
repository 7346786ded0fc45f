import { convolve, pixelIndex, shapeOf, type Expression, type FilterBank } from '../backend/expression.js';

/** Swaps inputs with outputs and turns each filter by half a turn: convolving with the result applies Kᵀ. */
export function transposed({ outputs, inputs, size, weights }: FilterBank): FilterBank {
  const area = size * size;
  const turned = new Float32Array(weights.length);
  for (let output = 0; output < outputs; output++) {
    for (let input = 0; input < inputs; input++) {
      const from = (output * inputs + input) * area;
      turned.set(weights.slice(from, from + area).reverse(), (input * outputs + output) * area);
    }
  }
  return { outputs: inputs, inputs: outputs, size, weights: turned };
}

/** Scaling the weights is free, where scaling every channel of the result is a pass over it. */
export function scaled(bank: FilterBank, factor: number): FilterBank {
  return { ...bank, weights: bank.weights.map((weight) => weight * factor) };
}

/**
 * An upper estimate of ‖K‖ from the filters' responses on a grid of frequencies. It takes the Frobenius norm at each
 * one, which is exact for a single input or output.
 */
export function bankNorm({ size, weights }: FilterBank): number {
  const grid = 24;
  const area = size * size;
  let largest = 0;
  for (let u = 0; u <= grid / 2; u++) {
    for (let v = 0; v < grid; v++) {
      const phases = Array.from(
        { length: area },
        (_, tap) => (2 * Math.PI * (u * Math.floor(tap / size) + v * (tap % size))) / grid,
      );
      const [cos, sin] = [phases.map(Math.cos), phases.map(Math.sin)];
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
      largest = Math.max(largest, power);
    }
  }
  // The true peak may lie between the grid's points.
  return 1.03 * Math.sqrt(largest);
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
