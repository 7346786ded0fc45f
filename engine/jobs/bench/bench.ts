/** Speed at the paper's size, as ratios within one run, or on a user's scan. docs/performance.md explains each figure. */
import { mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import type { Backend } from '../../backend/backend.js';
import { CpuBackend } from '../../backend/cpu/cpu-backend.js';
import { Scope } from '../../backend/scope.js';
import { flagOf, InputError, messageOf, TomaidError } from '../../core/errors.js';
import { parallelGeometry } from '../../core/geometry.js';
import { range, sum } from '../../core/numbers.js';
import { scanOptionsSchema } from '../../scans/scan-options.js';
import { foe } from '../../models/foe.js';
import { icnn } from '../../models/icnn.js';
import { computeOptions, createBackend, openBackend } from '../backends.js';
import { timeScan } from './own-scan.js';
import { scikitImageSeconds } from './reference.js';
import { reconstructionSeconds, trainingOverhead } from './whole-jobs.js';
import { defineJob, type JobContext } from '../job.js';
import { reconstruct } from '../reconstruction/reconstruct.js';
import { methodNamed, methodOptions } from '../reconstruction/method.js';
import { resolveSimulation, simulatedGeometry } from '../simulation/options.js';
import { evaluationOf, gradientOf, projectorPairOf, secondsFor } from '../workload.js';

/** These apply with --scan. */
const forScan = z.object({
  regularizer: reconstruct.options.shape.regularizer
    .unwrap()
    .optional()
    .describe('With --scan, what to time. By default foe.'),
  ...methodOptions.shape,
  ...scanOptionsSchema.shape,
});

const options = z.object({
  full: z
    .boolean()
    .optional()
    .describe('Also time a whole reconstruction and a short training, which takes several minutes more.'),
  ...computeOptions.shape,
  backend: computeOptions.shape.backend.describe('Time only this backend. By default, both.'),
  scan: z
    .string()
    .min(1)
    .optional()
    .describe(
      'In place of the kernels, time reading, preparing, fitting and solving on the middle slice of this scan.',
    ),
  ...forScan.shape,
});

export interface Figure {
  readonly backend: string;
  readonly name: string;
  /** For each slice. */
  readonly milliseconds?: number;
  readonly ratio?: number;
  /** What the ratio is of. */
  readonly meaning?: string;
}

export interface Benchmark {
  readonly processor: string;
  readonly simd: string;
  readonly threads: number;
  /** What was timed. */
  readonly subject: string;
  readonly figures: Figure[];
  readonly notes: string[];
}

const side = 512;
const parallel = parallelGeometry(side, side, 200, 400);
const fan = simulatedGeometry(resolveSimulation({ beam: 'fan' }, []), parallel) ?? parallel;

/** Collects figures, with scikit-image's time as the yardstick. */
class Stopwatch {
  readonly figures: Figure[] = [];

  constructor(
    private readonly context: JobContext,
    readonly reference?: number,
  ) {}

  /** Seconds for each slice. */
  async time(backend: Backend, slices: number, prepare: (scope: Scope) => () => void): Promise<number> {
    await this.context.breathe();
    using scope = new Scope(backend);
    return secondsFor(prepare(scope), backend.name === 'cpu' ? 12 : 1) / slices;
  }

  add(backend: string, name: string, seconds?: number, ratio?: number, meaning?: string): void {
    this.figures.push({
      backend,
      name,
      milliseconds: seconds && 1000 * seconds,
      ...(ratio !== undefined && { ratio, meaning }),
    });
    this.context.progress('Timing', this.figures.length, 14);
  }

  async projectorPair(backend: Backend, slices: number): Promise<number> {
    const seconds = await this.time(backend, slices, (scope) => projectorPairOf(scope, parallel, slices));
    const name = `projector pair, ${slices === 1 ? 'one slice' : `batch of ${slices}`}`;
    this.add(backend.name, name, seconds, this.reference && this.reference / seconds, 'times as fast as scikit-image');
    return seconds;
  }
}

async function timeCpu(watch: Stopwatch, cpu: CpuBackend, full: boolean, signal?: AbortSignal): Promise<void> {
  await watch.projectorPair(cpu, 1);
  const parallelSeconds = await watch.projectorPair(cpu, 16);
  await watch.projectorPair(cpu, 25);
  const fanSeconds = await watch.time(cpu, 16, (scope) => projectorPairOf(scope, fan, 16));
  watch.add(
    'cpu',
    'fan-beam pair, batch of 16',
    fanSeconds,
    fanSeconds / parallelSeconds,
    "of the parallel beam's time",
  );

  const peak = Math.max(...range(5).map(() => cpu.peakFlops()));
  watch.add('cpu', 'multiply-add peak', undefined, peak / 1e9, 'GFLOP/s');
  const secondsPerMultiplyAdd = [];
  for (const model of [foe, icnn]) {
    const seconds = await watch.time(cpu, 16, (scope) => gradientOf(scope, side, model, 16));
    secondsPerMultiplyAdd.push(seconds / (model.work * side * side));
    watch.add(
      'cpu',
      `${model.name} gradient, batch of 16`,
      seconds,
      (2 * model.work * side * side) / seconds / peak,
      'of the peak',
    );
  }

  using scope = new Scope(cpu);
  const evaluation = (threads: number) =>
    watch.time(scope.own(new CpuBackend({ threads })), 16, (inner) => evaluationOf(inner, parallel, foe, 16));
  const [one, two] = [await evaluation(1), await evaluation(2)];
  watch.add('cpu', 'foe evaluation on two threads', two, one / two, 'times as fast as on one');
  if (!full) return;

  const folder = await mkdtemp(join(tmpdir(), 'tomaid-bench-'));
  try {
    const seconds = await reconstructionSeconds(folder, cpu.threads, signal);
    watch.add(
      'cpu',
      'foe reconstruction of 32 slices, whole process',
      seconds,
      watch.reference && seconds / watch.reference,
      "of scikit-image's one pair",
    );
    const overhead = await trainingOverhead(folder, cpu.threads, secondsPerMultiplyAdd[0], signal);
    watch.add('cpu', 'vector updates, JavaScript and checkpoints', undefined, overhead, 'of a training run');
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function timeTensorflow(watch: Stopwatch, threads?: number): Promise<void> {
  const backend = await createBackend('tensorflow', threads);
  using scope = new Scope(backend);
  scope.own(backend);
  await watch.projectorPair(backend, 16);
  watch.add(
    backend.name,
    'foe gradient, batch of 16',
    await watch.time(backend, 16, (inner) => gradientOf(inner, side, foe, 16)),
  );
}

type Given = z.output<typeof options>;
type Timings = Pick<Benchmark, 'subject' | 'figures' | 'notes'>;

async function timeKernels(cpu: CpuBackend, given: Given, context: JobContext): Promise<Timings> {
  const { full = false, backend = 'auto', threads } = given;
  const idle = forScan.keyof().options.find((option) => (given[option] ?? false) !== false);
  if (idle) throw new InputError(`${flagOf(idle)} applies to a scan. Give --scan too, or leave it out.`);
  const watch = new Stopwatch(context, await scikitImageSeconds(context.signal));
  const notes = watch.reference
    ? []
    : ['Python with scikit-image was not found (see TOMAID_PYTHON), so there is nothing to compare with.'];
  if (watch.reference) watch.add('scikit-image', 'radon and unfiltered iradon', watch.reference);

  if (backend !== 'tensorflow') await timeCpu(watch, cpu, full, context.signal);
  if (backend !== 'cpu') {
    await timeTensorflow(watch, threads).catch((error: unknown) => {
      if (backend === 'tensorflow' || !(error instanceof TomaidError)) throw error;
      notes.push(`tensorflow was not timed: ${messageOf(error)}`);
    });
  }
  return { subject: `${side}² slices, ${parallel.angles.length} views`, figures: watch.figures, notes };
}

async function timeStages(path: string, given: Given, context: JobContext): Promise<Timings> {
  if (given.full) throw new InputError('--full times phantoms, and --scan a scan of your own. Give one of them.');
  const method = await methodNamed(given.regularizer ?? 'foe');
  using scope = await openBackend(given, context);
  const scan = { path, options: scanOptionsSchema.parse(given) };
  const { subject, stages } = await timeScan(scope, scan, { method, options: methodOptions.parse(given) }, context);
  const whole = sum(Object.values(stages));
  const figures = Object.entries(stages).map(([name, seconds]) => ({
    backend: scope.backend.name,
    name,
    milliseconds: 1000 * seconds,
    ratio: seconds / whole,
    meaning: 'of the whole',
  }));
  return { subject, figures, notes: ['The weight is fitted once for a scan, however many slices it has.'] };
}

export const bench = defineJob(options, async (given, context): Promise<Benchmark> => {
  const cpu = new CpuBackend({ threads: given.threads });
  using scope = new Scope(cpu);
  scope.own(cpu);
  const timings = await (given.scan ? timeStages(given.scan, given, context) : timeKernels(cpu, given, context));
  return { processor: cpus().at(0)?.model.trim() ?? 'unknown', simd: cpu.simd, threads: cpu.threads, ...timings };
});
