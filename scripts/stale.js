import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const changed = (path) =>
  statSync(path).isDirectory()
    ? Math.max(0, ...readdirSync(path).map((name) => changed(join(path, name))))
    : statSync(path).mtimeMs;

/** Whether `product` is missing, or older than any file in `sources`. */
export function isStale(product, sources) {
  return (
    !existsSync(product) || sources.filter(existsSync).some((source) => changed(source) > statSync(product).mtimeMs)
  );
}
