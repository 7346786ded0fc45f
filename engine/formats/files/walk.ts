import { readdir, realpath, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { explainFileError, messageOf } from '../../core/errors.js';
import type { ReadContext, SetAside } from '../arrays/sources.js';

const collator = new Intl.Collator('en', { numeric: true });

/** The order that people expect, with `slice2` before `slice10`, whatever the machine's language. */
export function compareNames(a: string, b: string): number {
  return collator.compare(a, b) || Number(a > b) - Number(a < b);
}

/** The entry for a file that gave an error. */
export function damagedFile(path: string, error: unknown): SetAside {
  const message = messageOf(explainFileError(error, path));
  return { path, reason: message.startsWith(`${path}: `) ? message.slice(path.length + 2) : message, damaged: true };
}

/**
 * The files at and under `paths`, as absolute paths in a fixed order. Each comes once, however many links lead to it.
 * Hidden entries of folders are skipped. A named path that cannot be read is an error; one found inside is set aside.
 */
export async function walk(
  paths: readonly string[],
  context: ReadContext = {},
): Promise<{ files: string[]; setAside: SetAside[] }> {
  const files: string[] = [];
  const setAside: SetAside[] = [];
  const seen = new Set<string>();
  const isNew = (real: string) => !seen.has(real) && Boolean(seen.add(real));

  async function visit(path: string): Promise<void> {
    context.signal?.throwIfAborted();
    const stats = await stat(path);
    if (!stats.isFile() && !stats.isDirectory()) {
      setAside.push({ path, reason: 'not an ordinary file', damaged: false });
      return;
    }
    const real = await realpath(path);
    if (!isNew(real)) return;
    if (stats.isFile()) {
      files.push(path);
      return;
    }
    const entries = (await readdir(path, { withFileTypes: true })).filter(({ name }) => !name.startsWith('.'));
    for (const entry of entries.sort((a, b) => compareNames(a.name, b.name))) {
      const child = join(path, entry.name);
      if (!entry.isFile()) await visit(child).catch((error: unknown) => setAside.push(damagedFile(child, error)));
      else if (isNew(join(real, entry.name))) files.push(child);
    }
  }

  for (const path of paths) {
    await visit(resolve(path)).catch((error: unknown) => {
      throw explainFileError(error, path);
    });
  }
  context.signal?.throwIfAborted();
  return { files, setAside };
}

/** How many files are read at once. It hides the delay of network disks. */
const filesAtOnce = 16;

/** Applies `read` to each file, a few at a time, with progress. Results keep the order of the files. */
export async function mapFiles<T>(
  files: readonly string[],
  task: string,
  context: ReadContext,
  read: (path: string) => Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  while (results.length < files.length) {
    context.signal?.throwIfAborted();
    results.push(...(await Promise.all(files.slice(results.length, results.length + filesAtOnce).map(read))));
    context.progress?.(task, results.length, files.length);
  }
  return results;
}
