/** Equal-sized 2D arrays in host memory, `[slices, rows, columns]`: images, or sinograms with a view in each row. */
export interface Stack {
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  readonly data: Float32Array;
}

export function createStack(slices: number, rows: number, columns: number): Stack {
  return { slices, rows, columns, data: new Float32Array(slices * rows * columns) };
}

/** `count` slices from `start` on, sharing the stack's memory. */
export function subStack(stack: Stack, start: number, count = 1): Stack {
  const area = stack.rows * stack.columns;
  return { ...stack, slices: count, data: stack.data.subarray(start * area, (start + count) * area) };
}

export function joinStacks(parts: readonly Stack[]): Stack {
  const slices = parts.reduce((total, part) => total + part.slices, 0);
  const joined = createStack(slices, parts[0].rows, parts[0].columns);
  let offset = 0;
  for (const part of parts) {
    joined.data.set(part.data, offset);
    offset += part.data.length;
  }
  return joined;
}

export function valueRange(values: ArrayLike<number>): { min: number; max: number } {
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < min) min = values[i];
    if (values[i] > max) max = values[i];
  }
  return { min, max };
}
