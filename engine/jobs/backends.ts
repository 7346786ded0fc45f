/** Choosing a backend, and foreseeing whether a job fits. */
import { totalmem } from 'node:os';
import { z } from 'zod';
import type { Backend } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpu-backend.js';
import { Scope } from '../backend/scope.js';
import { hasNvidiaGpu } from '../backend/tensorflow/probe.js';
import { InputError, messageOf } from '../core/errors.js';
import { parallelGeometry } from '../core/geometry.js';
import { rounded } from '../core/numbers.js';
import { foe } from '../models/foe.js';
import { evaluationOf, secondsFor } from './workload.js';
import type { JobContext } from './job.js';

export const computeOptions = z.object({
  backend: z
    .enum(['auto', 'cpu', 'tensorflow'])
    .optional()
    .describe('Where to compute. The default, auto, takes the GPU if there is one and it is faster.'),
  threads: z.int().min(1).max(1024).optional().describe('How many threads to use. By default, one for each core.'),
});

export type ComputeOptions = z.infer<typeof computeOptions>;

export async function createBackend(name: Backend['name'], threads?: number): Promise<Backend> {
  if (name === 'cpu') return new CpuBackend({ threads });
  const { createTensorflowBackend } = await import('../backend/tensorflow/tensorflow-backend.js');
  return createTensorflowBackend({ threads });
}

/** Seconds for one FoE evaluation of a batch at the paper's size. */
function timeEvaluation(backend: Backend): number {
  using scope = new Scope(backend);
  return secondsFor(evaluationOf(scope, parallelGeometry(512, 512, 200, 400), foe, 16), 1);
}

/** What `auto` takes, and why. The machine's parts are arguments so that tests can stand in for a GPU. */
export async function autoBackend(
  threads?: number,
  { hasGpu = hasNvidiaGpu, create = createBackend, time = timeEvaluation } = {},
): Promise<{ backend: Backend; reason: string; hasGpu: boolean }> {
  const cpu = await create('cpu', threads);
  if (!hasGpu()) return { backend: cpu, reason: 'there is no NVIDIA GPU', hasGpu: false };
  let tensorflow: Backend | undefined;
  try {
    tensorflow = await create('tensorflow', threads);
    const [onCpu, onGpu] = [time(cpu), time(tensorflow)];
    const [faster, slower] = onGpu < onCpu ? [tensorflow, cpu] : [cpu, tensorflow];
    slower.dispose();
    return {
      backend: faster,
      reason: `one evaluation took ${rounded(onCpu)} s on cpu and ${rounded(onGpu)} s on tensorflow`,
      hasGpu: true,
    };
  } catch (error) {
    tensorflow?.dispose();
    return { backend: cpu, reason: `the GPU cannot be used: ${messageOf(error)}`, hasGpu: true };
  }
}

/** A scope that owns its backend: `using scope = await openBackend(options, context)`. */
export async function openBackend(
  { backend: name = 'auto', threads }: ComputeOptions,
  context?: Pick<JobContext, 'note'>,
): Promise<Scope> {
  const chosen = name === 'auto' ? await autoBackend(threads) : undefined;
  if (chosen?.hasGpu) context?.note(`Computing on ${chosen.backend.name}: ${chosen.reason}.`);
  const scope = new Scope(chosen?.backend ?? (await createBackend(name as Backend['name'], threads)));
  scope.own(scope.backend);
  return scope;
}

/** This computer's memory, or less where a container or a cluster's scheduler has set a limit. */
export function memoryLimit(): number {
  return Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
}

export function gigabytes(bytes: number): string {
  return `${rounded(bytes / 1e9)} GB`;
}

export function assertFits(bytes: number, advice: string): void {
  if (bytes <= memoryLimit()) return;
  throw new InputError(
    `This would need about ${gigabytes(bytes)} of memory, and there are ${gigabytes(memoryLimit())}. ${advice}`,
  );
}
