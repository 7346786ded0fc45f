/** Equal-sized 2D arrays in host memory, `[slices, rows, columns]`: images, or sinograms with a view in each row. */
export interface Stack {
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  readonly data: Float32Array;
  /**
   * For sinograms, how far each ray is trusted. A reader gives a number in proportion to the photons that were sent along
   * it, and 0 where its value is filled in and was not measured. Absent where all rays are alike.
   */
  readonly weights?: Float32Array;
}

export function createStack(slices: number, rows: number, columns: number): Stack {
  return { slices, rows, columns, data: new Float32Array(slices * rows * columns) };
}

/** `count` slices from `start` on, sharing the stack's memory. */
export function subStack(stack: Stack, start: number, count = 1): Stack {
  const area = stack.rows * stack.columns;
  const part = (values: Float32Array) => values.subarray(start * area, (start + count) * area);
  return { ...stack, slices: count, data: part(stack.data), ...(stack.weights && { weights: part(stack.weights) }) };
}

export function joinStacks(parts: readonly Stack[]): Stack {
  const slices = parts.reduce((total, part) => total + part.slices, 0);
  const joined = createStack(slices, parts[0].rows, parts[0].columns);
  const weights = parts.some((part) => part.weights) ? new Float32Array(joined.data.length).fill(1) : undefined;
  let offset = 0;
  for (const part of parts) {
    joined.data.set(part.data, offset);
    if (part.weights) weights?.set(part.weights, offset);
    offset += part.data.length;
  }
  return weights ? { ...joined, weights } : joined;
}

/** The same rows of every slice: of sinograms, some of their views. */
export function pickRows({ slices, rows, columns, data, weights }: Stack, kept: readonly number[]): Stack {
  const pick = (values: Float32Array) => {
    const picked = new Float32Array(slices * kept.length * columns);
    for (let row = 0; row < slices * kept.length; row++) {
      const start = (Math.floor(row / kept.length) * rows + kept[row % kept.length]) * columns;
      picked.set(values.subarray(start, start + columns), row * columns);
    }
    return picked;
  };
  return { slices, rows: kept.length, columns, data: pick(data), ...(weights && { weights: pick(weights) }) };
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
