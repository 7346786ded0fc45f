import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { cudaFor } from './cuda.js';
import { loadLibrary, packageFolder } from './library.js';

export interface TensorflowProbe {
  available: boolean;
  /** Of libtensorflow. */
  version?: string;
  /** Whether TensorFlow computes on a GPU. */
  gpu: boolean;
  /** What was found and why, in sentences for users. */
  findings: string[];
}

/** Whether NVIDIA's driver is there, and no setting hides its cards. Does not load TensorFlow. */
export function hasNvidiaGpu(): boolean {
  return hasDriver() && !cardsAreHidden();
}

export async function probeTensorflow(): Promise<TensorflowProbe> {
  try {
    const { binding } = loadLibrary().kernels;
    const version = binding.TF_Version;
    const gpu = binding.isUsingGpuDevice();
    const summary = `TensorFlow ${version} is loaded, and computes on ${gpu ? 'the GPU' : 'its CPU device'}.`;
    return { available: true, version, gpu, findings: gpu ? [summary] : [summary, ...whyNoGpu(version)] };
  } catch (error) {
    return { available: false, gpu: false, findings: [messageOf(error), describeDriver()] };
  }
}

function whyNoGpu(version: string): string[] {
  const findings = [describeDriver()];
  if (isCpuBuild())
    findings.push(
      'This build of TensorFlow has no GPU support: "npm run setup:tensorflow -- --gpu" installs one that has.',
    );
  if (process.platform === 'darwin') return findings;
  const { toolkit, libraries } = cudaFor(version, process.platform);
  const canLoad = libraryFinder();
  const missing = libraries.filter((name) => !canLoad(name));
  if (missing.length > 0) {
    return [...findings, `On a GPU it needs ${toolkit}. Not found on ${searchVariable}: ${missing.join(', ')}.`];
  }
  return [
    ...findings,
    `The libraries of ${toolkit} are all there. Set TF_CPP_MIN_LOG_LEVEL=0 to see TensorFlow's own log.`,
  ];
}

function describeDriver(): string {
  if (!hasDriver()) return 'No NVIDIA driver was found.';
  return cardsAreHidden()
    ? 'An NVIDIA driver is there, but CUDA_VISIBLE_DEVICES hides its cards.'
    : 'An NVIDIA driver is there.';
}

function hasDriver(): boolean {
  const windows = join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'nvcuda.dll');
  const linuxAndWsl = ['/dev/nvidiactl', '/usr/lib/wsl/lib/libcuda.so.1'];
  return (process.platform === 'win32' ? [windows] : linuxAndWsl).some((path) => existsSync(path));
}

function cardsAreHidden(): boolean {
  return ['', '-1'].includes(process.env.CUDA_VISIBLE_DEVICES ?? 'all');
}

/** scripts/setup-tensorflow.js notes which wheel it used. The package's own download always has CUDA. */
function isCpuBuild(): boolean {
  const note = join(packageFolder() ?? '', 'deps', 'wheel.json');
  return existsSync(note) && !(JSON.parse(readFileSync(note, 'utf8')) as { cuda: boolean }).cuda;
}

const searchVariable = process.platform === 'win32' ? 'PATH' : 'LD_LIBRARY_PATH';

/** Looks for a shared library where the system's loader would. */
function libraryFinder(): (name: string) => boolean {
  const folders = (process.env[searchVariable] ?? '').split(delimiter).filter(Boolean);
  const listing = process.platform === 'linux' ? spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).stdout : '';
  const registered = new Set((listing ?? '').split('\n').map((line) => line.trim().split(' ')[0]));
  return (name) => registered.has(name) || folders.some((folder) => existsSync(join(folder, name)));
}
