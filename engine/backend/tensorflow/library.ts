import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type * as tfjs from '@tensorflow/tfjs-core';
import { messageOf, TomaidError } from '../../core/errors.js';
import { coreCount } from '../../core/machine.js';
import { packagePath } from '../../core/package-root.js';
import { isInstalledApp } from '../../core/places.js';
import type { Binding, Handle } from './binding.js';
import { settingsFor } from './environment.js';

export type Tfjs = typeof tfjs;

/** What joins tfjs's tensors to the binding's. */
export interface NodeKernels {
  readonly binding: Binding;
  getInputTensorIds(tensors: tfjs.Tensor[]): number[];
  /** The new tensor owns the handle. */
  createOutputTensor(handle: Handle): tfjs.Tensor;
}

export interface Library {
  readonly tf: Tfjs;
  readonly kernels: NodeKernels;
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
  const cards = process.env.CUDA_VISIBLE_DEVICES;
  Object.assign(process.env, settingsFor(folder));
  process.env.TF_NUM_INTRAOP_THREADS = String(threads ?? process.env.TF_NUM_INTRAOP_THREADS ?? coreCount());
  const require = requireHere();
  // tfjs 4.22 calls these two, which Node 23 removed.
  Object.assign(require('node:util'), {
    isArray: Array.isArray,
    isNullOrUndefined: (value: unknown) => value === null || value === undefined,
  });
  try {
    const tf = require(packageName) as Tfjs;
    library = { tf, kernels: tf.backend() as unknown as NodeKernels };
    return library;
  } catch (error) {
    const [firstLine] = messageOf(error).split('\n');
    const unbuilt = firstLine.includes('can not be found');
    throw unavailable(unbuilt ? `${packageName} lacks its native binding` : `loading it failed (${firstLine})`, error);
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
