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
  const unbiased = count / Math.max(count - 1, 1);

  // Four running sums for each column, over the window's rows: x, y, x² + y² and xy.
  const sums = new Float64Array(4 * columns);
  const addRow = (row: number, sign: number) => {
    for (let column = 0, pixel = row * columns; column < columns; column++, pixel++) {
      sums[4 * column] += sign * x[pixel];
      sums[4 * column + 1] += sign * y[pixel];
      sums[4 * column + 2] += sign * (x[pixel] * x[pixel] + y[pixel] * y[pixel]);
      sums[4 * column + 3] += sign * x[pixel] * y[pixel];
    }
  };

  let total = 0;
  for (let row = 0; row < rows; row++) {
    addRow(row, 1);
    if (row >= side) addRow(row - side, -1);
    for (let left = 0; row >= side - 1 && left + side <= columns; left++) {
      let sumX = 0;
      let sumY = 0;
      let squares = 0;
      let products = 0;
      for (let i = 4 * left; i < 4 * (left + side); i += 4) {
        sumX += sums[i];
        sumY += sums[i + 1];
        squares += sums[i + 2];
        products += sums[i + 3];
      }
      const cross = (sumX * sumY) / count ** 2;
      const power = (sumX * sumX + sumY * sumY) / count ** 2;
      const covariance = unbiased * (products / count - cross);
      const variances = unbiased * (squares / count - power);
      total += ((2 * cross + c1) * (2 * covariance + c2)) / ((power + c1) * (variances + c2));
    }
  }
  return total / ((rows - side + 1) * (columns - side + 1));
}
