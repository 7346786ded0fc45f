/** A filter that acts on an image's slowest cosines alone, so that two thin matrix products stand in for a transform. */
import type { Tensor } from '../backend/backend.js';
import type { Expression, Shape } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { createStack, joinStacks, type Stack } from '../core/stack.js';
import { transpose } from '../operators/resize.js';

/**
 * Multiplies each cosine of fewer than `cutoff` half periods across the longer side by `gain` of that number, and
 * passes the rest. Each call computes at once, and returns a formula that holds until the next call.
 */
export function lowModeFilter(
  scope: Scope,
  shape: Shape,
  cutoff: number,
  gain: (halfPeriods: number) => number,
): (images: Tensor) => Expression {
  const { backend } = scope;
  const side = Math.max(shape.rows, shape.columns);
  const [down, across] = [shape.rows, shape.columns].map((length) =>
    cosines(Math.min(Math.ceil((cutoff * length) / side), length), length),
  );
  const losses = createStack(1, down.rows, across.rows);
  for (let mode = 0; mode < losses.data.length; mode++) {
    const frequency = Math.sqrt(
      (Math.floor(mode / across.rows) / shape.rows) ** 2 + ((mode % across.rows) / shape.columns) ** 2,
    );
    losses.data[mode] = side * frequency < cutoff ? 1 - gain(side * frequency) : 0;
  }
  const loss = scope.upload(joinStacks(new Array<Stack>(shape.slices).fill(losses)));
  const [intoRows, outOfRows] = [down, transpose(down)].map((matrix) => scope.upload(matrix));
  const [intoColumns, outOfColumns] = [transpose(across), across].map((matrix) => scope.upload(matrix));
  const [flat, modes, lost] = [{ ...shape, rows: down.rows }, loss.shape, shape].map((each) => scope.zeros(each));
  return (images) => {
    backend.premultiply(intoRows, images, flat);
    backend.multiply(flat, intoColumns, modes);
    backend.multiply(modes.set(modes.times(loss)), outOfColumns, flat);
    backend.premultiply(outOfRows, flat, lost);
    return images.minus(lost);
  };
}

/** The first rows of the orthonormal cosine transform. */
function cosines(count: number, length: number): Stack {
  const matrix = createStack(1, count, length);
  // Every entry is one of these, up to its row's size.
  const period = new Float64Array(4 * length).map((_, step) => Math.cos((Math.PI * step) / (2 * length)));
  for (let mode = 0; mode < count; mode++) {
    const size = Math.sqrt((mode === 0 ? 1 : 2) / length);
    for (let at = 0; at < length; at++)
      matrix.data[mode * length + at] = size * period[(mode * (2 * at + 1)) % period.length];
  }
  return matrix;
}
