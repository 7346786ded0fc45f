import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { cudaFor } from './cuda.js';
import { Device } from './device.js';
import { searchFolders, searchVariable } from './environment.js';
import { loadLibrary, packageFolder } from './library.js';
import { failedTrials } from './trial.js';

export interface TensorflowProbe {
  /** Whether it loads, and gets some real operations right. */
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

/** What a timing of the GPU depends on: the driver, its cards and the build of TensorFlow. Does not load that. */
export function describeSetUp(): unknown[] {
  const [driver, cards] = ['/proc/driver/nvidia/version', '/proc/driver/nvidia/gpus'];
  const installed = [...driverLibraries, join(packageFolder() ?? '', 'deps', 'lib')];
  return [
    existsSync(driver) && readFileSync(driver, 'utf8'),
    existsSync(cards) && readdirSync(cards),
    process.env.CUDA_VISIBLE_DEVICES,
    installed.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs),
  ];
}

export async function probeTensorflow(threads?: number): Promise<TensorflowProbe> {
  try {
    const { binding } = loadLibrary(threads).kernels;
    const version = binding.TF_Version;
    const gpu = binding.isUsingGpuDevice();
    const failure = failedTrials(new Device(binding));
    const device = gpu ? 'the GPU' : 'its CPU device';
    if (failure) {
      return { available: false, version, gpu: false, findings: [`TensorFlow ${version} took ${device}.`, failure] };
    }
    const summary = `TensorFlow ${version} is loaded, and computes on ${device}.`;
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

/** On Windows, and on Linux inside it. */
const driverLibraries = [
  join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'nvcuda.dll'),
  '/usr/lib/wsl/lib/libcuda.so.1',
];

function hasDriver(): boolean {
  return ['/dev/nvidiactl', ...driverLibraries].some((path) => existsSync(path));
}

function cardsAreHidden(): boolean {
  return ['', '-1'].includes(process.env.CUDA_VISIBLE_DEVICES ?? 'all');
}

/** scripts/setup-tensorflow.js notes which wheel it used. The package's own download always has CUDA. */
function isCpuBuild(): boolean {
  const note = join(packageFolder() ?? '', 'deps', 'wheel.json');
  return existsSync(note) && !(JSON.parse(readFileSync(note, 'utf8')) as { cuda: boolean }).cuda;
}

/** Looks for a shared library where the system's loader would. */
function libraryFinder(): (name: string) => boolean {
  const folders = searchFolders();
  const listing = process.platform === 'linux' ? spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).stdout : '';
  const registered = new Set((listing ?? '').split('\n').map((line) => line.trim().split(' ')[0]));
  return (name) => registered.has(name) || folders.some((folder) => existsSync(join(folder, name)));
}
