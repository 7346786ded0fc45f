import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type * as tfjs from '@tensorflow/tfjs-core';
import { messageOf, TomaidError } from '../../core/errors.js';
import { packagePath } from '../../core/package-root.js';
import type { Binding, Handle } from './binding.js';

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

/** TensorFlow reads these as it starts. A value that the user has set stands. */
const settings = {
  TF_CPP_MIN_LOG_LEVEL: '3',
  // Take device memory as it is needed, and leave the rest to other programs.
  TF_FORCE_GPU_ALLOW_GROWTH: 'true',
  // Recent cards would round the inputs of convolutions to 10 bits, far above the solvers' tolerances.
  NVIDIA_TF32_OVERRIDE: '0',
  // On the CPU device, Eigen's convolutions in reused memory are several times faster than either default.
  TF_ENABLE_ONEDNN_OPTS: '0',
  TF_CPU_ALLOCATOR_USE_BFC: 'true',
};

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
  if (!packageFolder()) throw unavailable(`the optional package ${packageName} is not installed`);
  for (const [name, value] of Object.entries(settings)) process.env[name] ??= value;
  if (threads) process.env.TF_NUM_INTRAOP_THREADS = String(threads);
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
  }
}

function unavailable(reason: string, cause?: unknown): TomaidError {
  const advice = 'Run "npm run setup:tensorflow" in Tomaid\'s folder. The cpu backend works without it.';
  return new TomaidError(`TensorFlow is not available: ${reason}. ${advice}`, { cause });
}
