type Numbers = ArrayLike<number>;

/** 0 … count − 1. */
export function range(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export function sum(values: Numbers): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: Numbers): number {
  return sum(values) / values.length;
}

export function dot(a: Numbers, b: Numbers): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function norm(values: Numbers): number {
  return Math.sqrt(dot(values, values));
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

/** `[start, count]` of each batch of at most `size`. */
export function batchesOf(total: number, size: number): [start: number, count: number][] {
  return range(Math.ceil(total / size)).map((batch) => [batch * size, Math.min(size, total - batch * size)]);
}

/** The value that a share of the values lies below. */
export function quantile(values: Numbers, share: number): number {
  return Float64Array.from(values).sort()[Math.round(share * (values.length - 1))];
}

/** Three significant digits, for messages. */
export function rounded(value: number): number {
  return Number(value.toPrecision(3));
}
