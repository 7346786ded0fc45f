/** Choosing a backend, and foreseeing whether a job fits. */
import { z } from 'zod';
import type { Backend } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpu-backend.js';
import { Scope } from '../backend/scope.js';
import { hasNvidiaGpu, probeTensorflow } from '../backend/tensorflow/probe.js';
import { InputError, messageOf } from '../core/errors.js';
import { parallelGeometry } from '../core/geometry.js';
import { coreCount, memoryLimit } from '../core/machine.js';
import { rounded } from '../core/numbers.js';
import { foe } from '../models/foe.js';
import type { JobContext } from './job.js';
import { recallTimings, rememberTimings, type Timings } from './timings.js';
import { evaluationOf, secondsFor } from './workload.js';

export { memoryLimit };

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

const unusableGpu = 'TensorFlow cannot use the NVIDIA card, and "tomaid doctor" says why';

/** Seconds for one FoE evaluation of a batch at the paper's size. */
function timeEvaluation(backend: Backend): number {
  using scope = new Scope(backend);
  return secondsFor(evaluationOf(scope, parallelGeometry(512, 512, 200, 400), foe, 16), 1);
}

/** The parts of the machine that the choice rests on, so that tests can stand in for a GPU. */
const thisMachine = { hasGpu: hasNvidiaGpu, probe: probeTensorflow, create: createBackend, time: timeEvaluation };

async function timeBackends(threads: number, { create, time }: typeof thisMachine): Promise<Timings> {
  const timings = { cpu: 0, tensorflow: 0 };
  for (const name of ['cpu', 'tensorflow'] as const) {
    const backend = await create(name, threads);
    try {
      timings[name] = time(backend);
    } finally {
      backend.dispose();
    }
  }
  await rememberTimings(threads, timings);
  return timings;
}

/** What `auto` takes, and why. */
export async function chooseBackend(
  threads = coreCount(),
  machine = thisMachine,
): Promise<{ name: Backend['name']; reason: string }> {
  if (!machine.hasGpu()) return { name: 'cpu', reason: 'there is no NVIDIA GPU' };
  const recalled = await recallTimings(threads);
  const faster = ({ cpu, tensorflow }: Timings) => {
    const reason = `one evaluation took ${rounded(cpu)} s on cpu and ${rounded(tensorflow)} s on tensorflow`;
    return {
      name: tensorflow < cpu ? ('tensorflow' as const) : ('cpu' as const),
      reason: recalled ? `${reason} ("tomaid doctor" times them again)` : reason,
    };
  };
  if (recalled && faster(recalled).name === 'cpu') return faster(recalled);
  // Without CUDA's libraries TensorFlow takes its CPU device in silence, and that is not worth a timing.
  if (!(await machine.probe(threads)).gpu) return { name: 'cpu', reason: unusableGpu };
  try {
    return faster(recalled ?? (await timeBackends(threads, machine)));
  } catch (error) {
    return { name: 'cpu', reason: `the GPU could not be timed (${messageOf(error)})` };
  }
}

/** A scope that owns its backend: `using scope = await openBackend(options, context)`. */
export async function openBackend(
  { backend: name = 'auto', threads }: ComputeOptions,
  context?: Pick<JobContext, 'note'>,
): Promise<Scope> {
  if (name === 'auto') {
    const chosen = await chooseBackend(threads);
    if (hasNvidiaGpu()) context?.note(`Computing on ${chosen.name}: ${chosen.reason}.`);
    name = chosen.name;
  } else if (name === 'tensorflow' && hasNvidiaGpu() && !(await probeTensorflow(threads)).gpu) {
    context?.note(`${unusableGpu}.`);
  }
  const scope = new Scope(await createBackend(name, threads));
  scope.own(scope.backend);
  return scope;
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
