import { quantile } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';

/** Enough for the median to a percent. */
const wantedResponses = 2 ** 15;

/**
 * The deviation of white noise in a sinogram or an image, from the median size of its response to the second
 * difference along both axes (Immerkær 1996), which the signal hardly reaches. Exact zeros are padding, and left out.
 * Where rays have weights, it is the noise of one with weight 1.
 */
export function estimateNoise({ slices, rows, columns, data, weights }: Stack): number {
  const sizes: number[] = [];
  const rowStep = Math.max(Math.floor(data.length / wantedResponses), 1);
  const curvature = (i: number) => data[i - 1] - 2 * data[i] + data[i + 1];
  for (let slice = 0; slice < slices; slice++) {
    for (let row = 1; row < rows - 1; row += rowStep) {
      for (let column = 1; column < columns - 1; column++) {
        const i = (slice * rows + row) * columns + column;
        const response =
          (curvature(i - columns) - 2 * curvature(i) + curvature(i + columns)) * Math.sqrt(weights?.[i] ?? 1);
        if (response !== 0) sizes.push(Math.abs(response));
      }
    }
  }
  // The filter's norm is 6, and the median of |N(0, 1)| is 0.6745.
  return sizes.length > 0 ? quantile(sizes, 0.5) / (6 * 0.6745) : 0;
}
