import { range } from '../core/numbers.js';
import { subStack, type Stack } from '../core/stack.js';

export interface Quality {
  readonly psnr: number;
  readonly ssim: number;
}

/** PSNR in dB and SSIM of each slice. Nothing is clipped. */
export function qualityOf(images: Stack, truth: Stack, dataRange = 1): Quality[] {
  return range(images.slices).map((slice) => {
    const [a, b] = [subStack(images, slice), subStack(truth, slice)];
    return { psnr: psnr(a, b, dataRange), ssim: ssim(a, b, dataRange) };
  });
}

function squaredDistance(a: Stack, b: Stack): number {
  let total = 0;
  for (let i = 0; i < a.data.length; i++) total += (a.data[i] - b.data[i]) ** 2;
  return total;
}

export function psnr(image: Stack, truth: Stack, dataRange = 1): number {
  return 10 * Math.log10((dataRange ** 2 * image.data.length) / squaredDistance(image, truth));
}

/**
 * Wang et al. (2004) with scikit-image's defaults: a uniform 7×7 window, sample covariances, and the mean over the
 * windows that fit. A smaller image gets a smaller window.
 */
export function ssim({ rows, columns, data: x }: Stack, { data: y }: Stack, dataRange = 1): number {
  const side = Math.min(7, rows, columns);
  const count = side * side;
  const [c1, c2] = [(0.01 * dataRange) ** 2, (0.03 * dataRange) ** 2];
  const windowMeans = (value: (pixel: number) => number) =>
    windowSums(value, rows, columns, side).map((sum) => sum / count);
  const [meanX, meanY] = [windowMeans((i) => x[i]), windowMeans((i) => y[i])];
  const [squares, products] = [windowMeans((i) => x[i] ** 2 + y[i] ** 2), windowMeans((i) => x[i] * y[i])];
  const unbiased = count / Math.max(count - 1, 1);

  let total = 0;
  for (let i = 0; i < meanX.length; i++) {
    const [cross, power] = [meanX[i] * meanY[i], meanX[i] ** 2 + meanY[i] ** 2];
    const [covariance, variances] = [unbiased * (products[i] - cross), unbiased * (squares[i] - power)];
    total += ((2 * cross + c1) * (2 * covariance + c2)) / ((power + c1) * (variances + c2));
  }
  return total / meanX.length;
}

/** Sums over every square window, from a summed-area table. */
function windowSums(value: (pixel: number) => number, rows: number, columns: number, side: number): Float64Array {
  const width = columns + 1;
  const table = new Float64Array((rows + 1) * width);
  for (let row = 0; row < rows; row++) {
    for (let column = 0, inRow = 0; column < columns; column++) {
      inRow += value(row * columns + column);
      table[(row + 1) * width + column + 1] = table[row * width + column + 1] + inRow;
    }
  }
  const across = columns - side + 1;
  return new Float64Array((rows - side + 1) * across).map((_, window) => {
    const top = Math.floor(window / across) * width + (window % across);
    const bottom = top + side * width;
    return table[bottom + side] - table[bottom] - table[top + side] + table[top];
  });
}
