/** What this computer offers, and which backend `auto` takes. */
import { cpus } from 'node:os';
import { z } from 'zod';
import { loadAddon, type SimdLevel } from '../backend/cpu/addon.js';
import { probeTensorflow, type TensorflowProbe } from '../backend/tensorflow/probe.js';
import { messageOf } from '../core/errors.js';
import { coreCount, memoryLimit } from '../core/machine.js';
import { version } from '../core/package-root.js';
import { chooseBackend } from './backends.js';
import { builtInRegularizers } from './catalogue.js';
import { defineJob } from './job.js';
import { forgetTimings } from './timings.js';

export interface Diagnosis {
  readonly version: string;
  readonly node: string;
  readonly platform: string;
  readonly processor: string;
  /** This and the memory are what the process may use, within any limit of a container or a scheduler. */
  readonly cores: number;
  readonly memoryBytes: number;
  /** `simd` lists the widest level first. */
  readonly cpu: { readonly available: boolean; readonly simd: SimdLevel[]; readonly findings: string[] };
  readonly tensorflow: TensorflowProbe;
  /** Absent where no backend works. */
  readonly auto?: { readonly backend: string; readonly reason: string };
  readonly regularizers: string[];
}

function probeCpu(): Diagnosis['cpu'] {
  try {
    const { simdLevels } = loadAddon();
    return { available: true, simd: simdLevels, findings: [`The kernels are built, and use ${simdLevels[0]}.`] };
  } catch (error) {
    return { available: false, simd: [], findings: [messageOf(error)] };
  }
}

export const doctor = defineJob(z.object({}), async (): Promise<Diagnosis> => {
  const cpu = probeCpu();
  const tensorflow = await probeTensorflow();
  await forgetTimings();
  const chosen = cpu.available ? await chooseBackend() : undefined;
  return {
    version: version(),
    node: process.versions.node,
    platform: `${process.platform} ${process.arch}`,
    processor: cpus().at(0)?.model.trim() ?? 'unknown',
    cores: coreCount(),
    memoryBytes: memoryLimit(),
    cpu,
    tensorflow,
    auto: chosen && { backend: chosen.name, reason: chosen.reason },
    regularizers: builtInRegularizers().map(({ name }) => name),
  };
});
