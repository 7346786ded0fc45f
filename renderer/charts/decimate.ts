export interface Point {
  readonly x: number;
  readonly y: number;
}

export type Range = readonly [from: number, to: number];

/**
 * Thins points, given in order of x, to the lowest and the highest in each of `columns` equal parts of a range, so that
 * the line covers the same pixels and no spike is lost. The nearest point beyond each end stays, to carry the line out.
 */
export function decimate(points: readonly Point[], columns: number, range?: Range): Point[] {
  if (points.length === 0) return [];
  const [from, to] = range ?? [points[0].x, points[points.length - 1].x];
  let first = 0;
  let last = points.length - 1;
  while (first < last && points[first + 1].x <= from && points[first].x < from) first++;
  while (last > first && points[last - 1].x >= to && points[last].x > to) last--;
  if (last - first < 2 * columns) return points.slice(first, last + 1);

  const columnOf = (index: number) => Math.floor(((points[index].x - from) / (to - from || 1)) * columns);
  const kept = [points[first]];
  for (let index = first + 1; index < last;) {
    const column = columnOf(index);
    let lowest = index;
    let highest = index;
    for (; index < last && columnOf(index) === column; index++) {
      if (points[index].y < points[lowest].y) lowest = index;
      if (points[index].y > points[highest].y) highest = index;
    }
    kept.push(points[Math.min(lowest, highest)]);
    if (lowest !== highest) kept.push(points[Math.max(lowest, highest)]);
  }
  kept.push(points[last]);
  return kept;
}
