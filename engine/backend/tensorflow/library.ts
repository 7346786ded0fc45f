/** Loads the package's native binding alone. Its JavaScript is slow to load, and calls functions that Node 23 removed. */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { messageOf, TomaidError } from '../../core/errors.js';
import { coreCount } from '../../core/machine.js';
import { packagePath } from '../../core/package-root.js';
import { isInstalledApp } from '../../core/places.js';
import type { Binding } from './binding.js';
import { settingsFor } from './environment.js';

export interface Library {
  readonly kernels: { readonly binding: Binding };
}

const packageName = '@tensorflow/tfjs-node-gpu';

// A require made at run time is one that no bundler follows.
const requireHere = () => createRequire(packagePath('package.json'));

let library: Library | undefined;

/** Where the optional package is installed, if it is. */
export function packageFolder(): string | undefined {
  try {
    return dirname(requireHere().resolve(`${packageName}/package.json`));
  } catch {
    return undefined;
  }
}

/** Loads TensorFlow on first use. It keeps the number of threads that it started with. */
export function loadLibrary(threads?: number): Library {
  if (library) return library;
  const folder = packageFolder();
  if (!folder) throw unavailable(`the optional package ${packageName} is not installed`);
  // Version 8 of Node-API is the latest that the package builds for.
  const path = join(folder, 'lib', 'napi-v8', 'tfjs_binding.node');
  if (!existsSync(path)) throw unavailable(`${packageName} lacks its native binding`);
  const cards = process.env.CUDA_VISIBLE_DEVICES;
  Object.assign(process.env, settingsFor(folder));
  process.env.TF_NUM_INTRAOP_THREADS = String(threads ?? process.env.TF_NUM_INTRAOP_THREADS ?? coreCount());
  try {
    library = { kernels: { binding: requireHere()(path) as Binding } };
    return library;
  } catch (error) {
    throw unavailable(`loading it failed (${messageOf(error).split('\n')[0]})`, error);
  } finally {
    // CUDA has chosen its card. The programs that this one starts may want the others.
    if (cards === undefined) delete process.env.CUDA_VISIBLE_DEVICES;
    else process.env.CUDA_VISIBLE_DEVICES = cards;
  }
}

function unavailable(reason: string, cause?: unknown): TomaidError {
  const advice = isInstalledApp()
    ? 'To have it, run Tomaid from its sources, as docs/gpu.md describes.'
    : `Run "npm run setup:tensorflow" in ${packagePath()}.`;
  const message = `TensorFlow is not available: ${reason}. ${advice} The cpu backend works without it.`;
  return new TomaidError(message, { cause });
}
