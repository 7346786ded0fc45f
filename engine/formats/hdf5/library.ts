/** h5wasm, loaded when it is first needed, with its failures put into words. */
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Group } from 'h5wasm/node';
import { explainFileError, InputError, messageOf, TomaidError } from '../../core/errors.js';

export type Library = typeof import('h5wasm/node');

let library: Promise<Library> | undefined;
let loads = 0;
/**
 * After a failure the library holds on to the file and to what it has read of it, and would go on refusing a sound copy
 * written over it. These are such files, by inode, with the time at which each had last been changed.
 */
const held = new Map<bigint, bigint>();

/** A module runs once for each address, so only a new address gives a library that remembers nothing. */
function freshAddress(): string {
  const folders = createRequire(import.meta.url).resolve.paths('h5wasm') ?? [];
  const entry = folders.map((folder) => join(folder, 'h5wasm/dist/node/hdf5_hl.js')).find(existsSync);
  return entry ? `${pathToFileURL(entry).href}?load=${loads}` : 'h5wasm/node';
}

async function load(): Promise<Library> {
  held.clear();
  const loaded = loads++ === 0 ? await import('h5wasm/node') : ((await import(freshAddress())) as Library);
  const core = await loaded.ready;
  core.activate_throwing_error_handler();
  // HDF5 loads a filter from this folder when it first meets one that it lacks.
  const filters = join(dirname(createRequire(import.meta.url).resolve('h5wasm-plugins')), 'plugins');
  core.insert_plugin_search_path(filters.replaceAll('\\', '/'), 0);
  return loaded;
}

const advices: readonly [symptom: RegExp, advice: string][] = [
  [
    /plugin|not registered/,
    'It is packed by a filter that Tomaid lacks: save it with gzip instead (h5repack -f GZIP=4).',
  ],
  [
    /filter returned failure|undefined symbol/,
    'It is damaged, or packed in a way that Tomaid lacks: copy it again, or save it with gzip.',
  ],
  [/external raw data/, 'Its values lie in a raw file, which is looked for from the working folder: work from there.'],
  [/Float16/, 'Save it as float32.'],
];

export function explainHdf5Error(path: string, error: unknown): TomaidError {
  if (error instanceof TomaidError) return error;
  // The library lists its whole call stack; the innermost entry has the cause.
  const cause =
    [...messageOf(error).matchAll(/\(\): (.+)/g)].at(-1)?.[1] ??
    messageOf(error).replace(/^Aborted\(.*undefined symbol.*/, 'a filter failed');
  const advice =
    advices.find(([symptom]) => symptom.test(messageOf(error)))?.[1] ??
    'It may be damaged or incomplete: copy it again.';
  return new InputError(`${path} cannot be read as HDF5 (${cause}). ${advice}`, { cause: error });
}

/** The file is open only during `work`, so a scan needs no closing. */
export async function withHdf5<T>(path: string, work: (root: Group, h5: Library) => T): Promise<T> {
  const { ino, ctimeNs } = await stat(path, { bigint: true }).catch((error: unknown) => {
    throw explainFileError(error, path);
  });
  if ((held.get(ino) ?? ctimeNs) !== ctimeNs) library = undefined;
  const h5 = await (library ??= load());
  try {
    const file = new h5.File(resolve(path), 'r');
    try {
      return work(file, h5);
    } finally {
      file.close();
    }
  } catch (error) {
    held.set(ino, ctimeNs);
    // A trap in WebAssembly may leave its memory in any state.
    if (error instanceof Error && error.name === 'RuntimeError') library = undefined;
    throw explainHdf5Error(path, error);
  }
}
