/** One shard of a volume. It saves each batch of slices, so it loses at most one when it is stopped. */
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { mean, sum } from '../../core/numbers.js';
import { exists } from '../../formats/files/atomic-file.js';
import { lockHolder, RunLock } from '../../storage/run/lock.js';
import { piecesOf, writePiece, type Piece } from '../../storage/sweep/shard-pieces.js';
import { sweepFiles, type Shard, type ShardPlan } from '../../storage/sweep/sweep-folder.js';
import { qualityOf } from '../../operators/metrics.js';
import { assertFits, openBackend, type ComputeOptions } from '../backends.js';
import { dataRangeOf, scanToFit } from '../reconstruction/reconstruct.js';
import { prepareMethod } from '../reconstruction/method.js';
import { batchSizeOf, reconstructionBytes } from '../reconstruction/extent.js';
import { inOutputUnits } from '../reconstruction/output.js';
import type { SweepContext, Task, TaskRow } from './tasks.js';
import { openPlannedScan, plannedOptions } from './volume.js';

const sliceCount = (pieces: readonly Piece[]) => sum(pieces.map(({ slices }) => slices));

function figuresOf(pieces: readonly Piece[]): TaskRow['figures'] {
  const meanOf = (figure: 'psnr' | 'ssim') =>
    sum(pieces.map((piece) => piece.slices * (piece[figure] ?? NaN))) / sliceCount(pieces) || undefined;
  const seconds = sum(pieces.map((piece) => piece.seconds));
  return { done: sliceCount(pieces), psnr: meanOf('psnr'), ssim: meanOf('ssim'), seconds };
}

export function shardTask(folder: string, plan: ShardPlan, { name, start, count, figures: joined }: Shard): Task {
  const own = join(folder, name);

  async function reconstructRest(compute: ComputeOptions, context: SweepContext): Promise<void> {
    const options = { ...plannedOptions(plan), ...compute };
    const scan = await openPlannedScan(plan, context);
    const { measurements } = scan;
    assertFits(reconstructionBytes(scan, batchSizeOf(scan)), 'Give the task more memory.');
    using scope = await openBackend(options, context);
    const regularizer = options.regularizer === 'fbp' ? 'fbp' : join(folder, sweepFiles.regularizer);
    const method = await prepareMethod(scope, regularizer, scanToFit(scan), options, context);

    let done = sliceCount(await piecesOf(own, start));
    if (done > 0) context.note(`Carrying on after ${done} of ${count} slices.`);
    while (done < count) {
      context.progress(`Reconstructing ${name}`, done, count);
      await context.breathe();
      const [began, slices] = [performance.now(), Math.min(batchSizeOf(scan), count - done)];
      const images = await method.reconstruct(await measurements.read(start + done, slices));
      const truth = await scan.truth?.read(start + done, slices);
      const qualities = truth && qualityOf(images, truth, dataRangeOf(truth));
      await writePiece(own, start + done, inOutputUnits(images, scan), {
        seconds: Math.round(performance.now() - began) / 1000,
        psnr: qualities && mean(qualities.map(({ psnr }) => psnr)),
        ssim: qualities && mean(qualities.map(({ ssim }) => ssim)),
      });
      done += slices;
    }
  }

  return {
    name,

    async describe() {
      const settings = { slices: `${start}:${start + count}` };
      if (plan.joined) return { status: 'finished', settings, figures: joined ?? {} };
      if (!(await exists(own))) return { status: 'waiting', settings, figures: {} };
      const figures = figuresOf(await piecesOf(own, start));
      if (await lockHolder(own)) return { status: 'running', settings, figures };
      return { status: figures.done === count ? 'finished' : 'stopped', settings, figures };
    },

    async run(compute, context) {
      await mkdir(own, { recursive: true });
      const lock = await RunLock.take(own);
      try {
        await reconstructRest(compute, context);
      } finally {
        await lock.release();
      }
    },
  };
}
