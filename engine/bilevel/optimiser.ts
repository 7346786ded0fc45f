/**
 * Stochastic descent on θ. Each bank of filters steps along the orthogonal factor of its mean gradient (Muon: Jordan et
 * al. 2024), which moves its weak directions as fast as its strong ones. Lists of single numbers follow Adam.
 */
import { adamStep } from '../core/adam.js';
import { norm } from '../core/numbers.js';
import { partsOf, type Shapes } from '../core/parameters.js';

/** θ, with the running means of its gradient and of that gradient's square. */
export interface OptimiserState {
  readonly theta: Float64Array;
  readonly mean: Float64Array;
  readonly square: Float64Array;
}

const squareDecay = 0.99;

/** An orthogonal step is this long beside Adam's, whose entries are noisy and seldom reach the full rate. */
const orthogonalShare = 0.3;

/** Step number `step`, from 1, in place. `rateOf` gives the size of an entry's step in each array. */
export function descend(
  shapes: Shapes,
  state: OptimiserState,
  gradient: Float64Array,
  step: number,
  rateOf: (array: string) => number,
): void {
  const [theta, mean, square, slope] = [state.theta, state.mean, state.square, gradient].map((v) => partsOf(shapes, v));
  for (const [name, [rows]] of Object.entries(shapes)) {
    const arrays = { theta: theta[name].data, mean: mean[name].data, square: square[name].data };
    const columns = arrays.theta.length / rows;
    const isBank = rows > 1 && columns > 1;
    adamStep(arrays, slope[name].data, step, isBank ? 0 : rateOf(name), { squareDecay });
    if (!isBank) continue;
    // Nesterov's look ahead.
    const ahead = arrays.mean.map((value, i) => 0.9 * value + 0.1 * slope[name].data[i]);
    const length = orthogonalShare * rateOf(name) * Math.sqrt(Math.max(rows, columns));
    orthogonalFactor(ahead, rows).forEach((value, i) => (arrays.theta[i] -= length * value));
  }
}

/**
 * About UVᵀ of the matrix USVᵀ, by five Newton–Schulz steps X ← (aI + bG + cG²)X with G = XXᵀ. They bring each singular
 * value that is not tiny to between 0.7 and 1.2. All but the last product are of small square matrices.
 */
export function orthogonalFactor(matrix: Float64Array, rows: number): Float64Array {
  const size = norm(matrix) || 1;
  const X = matrix.map((value) => value / size);
  const columns = X.length / rows;
  let G: Float64Array = new Float64Array(rows * rows).map((_, at) => {
    let total = 0;
    const [first, second] = [Math.floor(at / rows) * columns, (at % rows) * columns];
    for (let k = 0; k < columns; k++) total += X[first + k] * X[second + k];
    return total;
  });
  const isDiagonal = (at: number) => Number(at % (rows + 1) === 0);
  let all: Float64Array = G.map((_, at) => isDiagonal(at));
  for (let iteration = 0; iteration < 5; iteration++) {
    const squared = product(G, G, rows);
    const factor = G.map((value, at) => 3.4445 * isDiagonal(at) - 4.775 * value + 2.0315 * squared[at]);
    G = product(factor, product(factor, G, rows), rows);
    all = product(factor, all, rows);
  }
  return product(all, X, rows);
}

/** A square matrix times one with as many rows. */
function product(square: Float64Array, matrix: Float64Array, rows: number): Float64Array {
  const columns = matrix.length / rows;
  const result = new Float64Array(matrix.length);
  for (let row = 0; row < rows; row++) {
    for (let k = 0; k < rows; k++) {
      const factor = square[row * rows + k];
      for (let column = 0; column < columns; column++)
        result[row * columns + column] += factor * matrix[k * columns + column];
    }
  }
  return result;
}
