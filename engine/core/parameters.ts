/** A float32 array with its shape, as a safetensors file holds it. */
export interface NamedArray {
  readonly shape: readonly number[];
  readonly data: Float32Array;
}

/** θ: a model's arrays by name. */
export type Parameters = Readonly<Record<string, NamedArray>>;

export type Shapes = Readonly<Record<string, readonly number[]>>;

export function sizeOf(shape: readonly number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

export function shapesOf(parameters: Parameters): Shapes {
  return Object.fromEntries(Object.entries(parameters).map(([name, { shape }]) => [name, shape]));
}

export function parameterCount(shapes: Shapes): number {
  return Object.values(shapes).reduce((count, shape) => count + sizeOf(shape), 0);
}

/** All arrays end to end, in the order of `shapes`. */
export function flatten(shapes: Shapes, parameters: Parameters): Float64Array {
  return Float64Array.from(Object.keys(shapes).flatMap((name) => Array.from(parameters[name].data)));
}

/** Each array's part of a flat vector, sharing its memory. */
export function partsOf(
  shapes: Shapes,
  vector: Float64Array,
): Record<string, { shape: readonly number[]; data: Float64Array }> {
  let end = 0;
  return Object.fromEntries(
    Object.entries(shapes).map(([name, shape]) => [
      name,
      { shape, data: vector.subarray(end, (end += sizeOf(shape))) },
    ]),
  );
}

export function unflatten(shapes: Shapes, vector: Float64Array): Parameters {
  const parts = Object.entries(partsOf(shapes, vector));
  return Object.fromEntries(parts.map(([name, { shape, data }]) => [name, { shape, data: Float32Array.from(data) }]));
}
