export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Points in order of x, as two arrays: many of them then cost no objects. */
export interface Points {
  readonly x: readonly number[];
  readonly y: readonly number[];
}

export type Range = readonly [from: number, to: number];

export const asColumns = (points: readonly Point[]): Points => ({
  x: points.map(({ x }) => x),
  y: points.map(({ y }) => y),
});

/**
 * Thins points to the lowest and the highest in each of `columns` equal parts of a range, so that the line covers
 * the same pixels and no spike is lost. The nearest point beyond each end stays, to carry the line out.
 */
export function decimate({ x, y }: Points, columns: number, range?: Range): Point[] {
  const [from, to] = range ?? [x[0], x[x.length - 1]];
  let first = 0;
  let last = x.length - 1;
  while (first < last && x[first + 1] <= from && x[first] < from) first++;
  while (last > first && x[last - 1] >= to && x[last] > to) last--;
  const point = (index: number) => ({ x: x[index], y: y[index] });
  if (last - first < 2 * columns) return Array.from({ length: last - first + 1 }, (_, index) => point(first + index));

  const width = (to - from || 1) / columns;
  const kept = [first];
  for (let index = first + 1; index < last;) {
    const end = from + (Math.floor((x[index] - from) / width) + 1) * width;
    let lowest = index;
    let highest = index;
    while (++index < last && x[index] < end) {
      if (y[index] < y[lowest]) lowest = index;
      if (y[index] > y[highest]) highest = index;
    }
    kept.push(...new Set([Math.min(lowest, highest), Math.max(lowest, highest)]));
  }
  return [...kept, last].map(point);
}
