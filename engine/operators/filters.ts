import { convolve, pixelIndex, shapeOf, type Expression, type FilterBank } from '../backend/expression.js';
import { range } from '../core/numbers.js';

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

/** The filters' squared responses, added up, on an even grid of frequencies. The other half of the plane mirrors it. */
export function powerSpectrum({ size, weights }: FilterBank): { down: number; across: number; power: number }[] {
  const steps = 12;
  const area = size * size;
  const frequency = (step: number) => (Math.PI * (step + 0.5)) / steps;
  return range(2 * steps * steps).map((point) => {
    const [down, across] = [frequency(point % steps), frequency(Math.floor(point / steps))];
    const phases = range(area).map((tap) => down * Math.floor(tap / size) + across * (tap % size));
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
    return { down, across, power };
  });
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
