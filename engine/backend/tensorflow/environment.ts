/** The environment variables that TensorFlow reads as it starts. docs/gpu.md lists them for users. */
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

type Environment = Readonly<Record<string, string | undefined>>;

/** A value that the user has set stands. */
const defaults = {
  TF_CPP_MIN_LOG_LEVEL: '3',
  // Take device memory as it is needed, and leave the rest to other programs.
  TF_FORCE_GPU_ALLOW_GROWTH: 'true',
  // Recent cards would round the inputs of convolutions to 10 bits, far above the solvers' tolerances.
  NVIDIA_TF32_OVERRIDE: '0',
  // On the CPU device, Eigen's convolutions in reused memory are several times faster than either default.
  TF_ENABLE_ONEDNN_OPTS: '0',
  TF_CPU_ALLOCATOR_USE_BFC: 'true',
};

/** Where the system's loader looks for shared libraries. */
export const searchVariable = process.platform === 'win32' ? 'PATH' : 'LD_LIBRARY_PATH';

export function searchFolders(env: Environment = process.env): string[] {
  return (env[searchVariable] ?? '').split(delimiter).filter(Boolean);
}

/** The folder of the CUDA toolkit that has libdevice, with which TensorFlow compiles some operations at their first use. */
export function toolkitWithLibdevice(env: Environment = process.env): string | undefined {
  const usual = [env.CUDA_PATH, env.CONDA_PREFIX, '/usr/local/cuda', '/usr/lib/cuda', '/opt/cuda'];
  // pip installs each of NVIDIA's libraries in nvidia/NAME/lib, and libdevice in nvidia/cuda_nvcc.
  const nearLibraries = searchFolders(env).flatMap((folder) => [dirname(folder), join(folder, '../../cuda_nvcc')]);
  const candidates = [env.CUDA_HOME, ...nearLibraries, ...usual];
  return candidates.find((folder) => folder && existsSync(join(folder, 'nvvm/libdevice')));
}

/** What to set, given what is set. `folder` is that of the npm package. */
export function settingsFor(
  folder: string,
  env: Environment = process.env,
  inElectron = Boolean(process.versions.electron),
): Record<string, string> {
  const settings = Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, env[name] ?? value]));
  // This allocator doubles its regions up to a request of 2 GiB, at which Electron's own ends the process.
  if (inElectron) settings.TF_CPU_ALLOCATOR_USE_BFC = 'false';
  // With several cards in sight, the binding uploads to the last and computes on the first.
  settings.CUDA_VISIBLE_DEVICES = (env.CUDA_VISIBLE_DEVICES ?? '0').split(',')[0];

  const toolkit = toolkitWithLibdevice(env)?.replaceAll('\\', '/');
  if (toolkit && !env.XLA_FLAGS?.includes('xla_gpu_cuda_data_dir')) {
    settings.XLA_FLAGS = `${env.XLA_FLAGS ?? ''} --xla_gpu_cuda_data_dir="${toolkit}"`.trim();
  }
  // The package's installer copies tensorflow.dll to a folder named after Node's version, where the binding is not.
  if (process.platform === 'win32')
    settings.PATH = [join(folder, 'deps', 'lib'), ...searchFolders(env)].join(delimiter);
  return settings;
}
