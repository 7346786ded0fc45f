/** The items of each key, in the order in which the keys first come. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(item);
  }
  return [...groups.values()];
}

export function commonest<T>(items: readonly T[]): T | undefined {
  return groupBy(items, (item) => item)
    .sort((a, b) => b.length - a.length)
    .at(0)?.[0];
}
