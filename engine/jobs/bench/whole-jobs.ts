/** The benchmarks that run a whole job, on phantoms in a scratch folder. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Evaluation, Projector } from '../../backend/backend.js';
import { CpuBackend } from '../../backend/cpu/cpu-backend.js';
import { schedule } from '../../backend/cpu/schedule.js';
import { Scope } from '../../backend/scope.js';
import type { Geometry } from '../../core/geometry.js';
import { range, sum } from '../../core/numbers.js';
import { packagePath } from '../../core/package-root.js';
import { Random } from '../../core/random.js';
import { createNpyWriter } from '../../formats/numpy/npy.js';
import { bodyPhantom } from '../../operators/phantom.js';
import { JobContext } from '../job.js';
import { simulate } from '../simulation/simulate.js';
import { trainWith } from '../training/train.js';

const side = 512;

export async function writePhantoms(folder: string, slices: number, size = side): Promise<string> {
  const path = join(folder, `phantoms-${slices}.npy`);
  const writer = await createNpyWriter(path, { slices, rows: size, columns: size });
  for (const slice of range(slices)) await writer.append(bodyPhantom(size, new Random(0, slice)));
  await writer.finish();
  return path;
}

/** Seconds for each slice of `tomaid reconstruct` with the built-in FoE, from the start of the process to its end. */
export async function reconstructionSeconds(folder: string, threads: number, signal?: AbortSignal): Promise<number> {
  const slices = 32;
  const scan = join(folder, 'scan.npz');
  await simulate({ images: [await writePhantoms(folder, slices)], out: scan, backend: 'cpu' }, { signal });
  const command = [
    'reconstruct',
    scan,
    '--out',
    join(folder, 'volume.npy'),
    '--backend',
    'cpu',
    '--threads',
    String(threads),
  ];
  const start = performance.now();
  await promisify(execFile)(process.execPath, [packagePath('dist', 'main', 'cli', 'main.js'), ...command], { signal });
  return (performance.now() - start) / 1000 / slices;
}

/** Keeps the time spent in the projector, and counts the multiply-adds of all filters. */
class MeteredBackend extends CpuBackend {
  projectorSeconds = 0;
  multiplyAdds = 0;
  private activeSlices?: number;

  override only<T>(slices: readonly number[], work: () => T): T {
    const outer = this.activeSlices;
    this.activeSlices = slices.length;
    try {
      return super.only(slices, work);
    } finally {
      this.activeSlices = outer;
    }
  }

  override evaluate(work: Evaluation) {
    const slices =
      this.activeSlices ??
      (work.assign?.[0][0] ?? work.sums?.[0] ?? work.filterGradients?.[0].input)?.shape?.slices ??
      0;
    const taps = sum(schedule(work).map((step) => (step.work.kind === 'filter' ? step.work.bank.weights.length : 0)));
    this.multiplyAdds += taps * side * side * slices;
    return super.evaluate(work);
  }

  override projector(geometry: Geometry): Projector {
    const inner = super.projector(geometry);
    const timed =
      (method: 'project' | 'backproject'): Projector['project'] =>
      (input, out) => {
        const start = performance.now();
        inner[method](input, out);
        this.projectorSeconds += (performance.now() - start) / 1000;
      };
    return { project: timed('project'), backproject: timed('backproject'), dispose: () => inner.dispose() };
  }
}

/**
 * The share of a default training on 25 slices that is neither projection nor filtering: vector updates, JavaScript and
 * checkpoints. Updates are fused with filters, so the filters are charged at the rate that a bare gradient achieves.
 */
export async function trainingOverhead(
  folder: string,
  threads: number,
  secondsPerMultiplyAdd: number,
  signal?: AbortSignal,
): Promise<number> {
  const backend = new MeteredBackend({ threads });
  const open = async () => {
    const scope = new Scope(backend);
    scope.own(backend);
    return scope;
  };
  const options = {
    images: [await writePhantoms(folder, 25)],
    out: join(folder, 'run'),
    start: 'foe',
    steps: 3,
    warmup: 0,
  };
  const { seconds } = await trainWith(options, new JobContext({ signal }), open);
  return 1 - (backend.projectorSeconds + backend.multiplyAdds * secondsPerMultiplyAdd) / seconds;
}
