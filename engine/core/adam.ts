type Vector = Float32Array | Float64Array;

/** Parameters, with the running means of their gradient and of its square. */
export interface AdamArrays {
  readonly theta: Vector;
  readonly mean: Vector;
  readonly square: Vector;
}

/**
 * Step number `step`, from 1, of Adam (Kingma and Ba 2015), in place. With a `weightDecay` it is AdamW (Loshchilov and
 * Hutter 2019).
 */
export function adamStep(
  { theta, mean, square }: AdamArrays,
  gradient: Vector,
  step: number,
  rate: number,
  { squareDecay = 0.999, weightDecay = 0 } = {},
): void {
  const meanDecay = 0.9;
  const [meanWeight, squareWeight] = [1 - meanDecay ** step, 1 - squareDecay ** step];
  for (let i = 0; i < theta.length; i++) {
    mean[i] = meanDecay * mean[i] + (1 - meanDecay) * gradient[i];
    square[i] = squareDecay * square[i] + (1 - squareDecay) * gradient[i] ** 2;
    theta[i] -= rate * (mean[i] / meanWeight / (Math.sqrt(square[i] / squareWeight) + 1e-8) + weightDecay * theta[i]);
  }
}
