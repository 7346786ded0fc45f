/** Some slices of a source, reconstructed in memory for the screen; and the same written to disk. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { batchesOf, range } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import { assertVacant } from '../../formats/atomic-file.js';
import { type Quality, qualityOf } from '../../operators/metrics.js';
import { computeOptions } from '../backends.js';
import { type CommonEvent, defineJob, type JobContext } from '../job.js';
import { dataRangeOf, inOutputUnits, reconstruct } from '../reconstruct.js';
import { methodOptions, type MethodSummary } from '../reconstruction/method.js';
import { batchSizeOf } from '../reconstruction/extent.js';
import { simulate } from '../simulate.js';
import { type Picture, pictureOf, unknownScale } from './pictures.js';
import { sourceOptions } from './source.js';
import { inWorkspace } from './workspace.js';

const options = z.object({
  ...sourceOptions.shape,
  regularizer: reconstruct.options.shape.regularizer,
  slice: z.int().min(0).optional().describe('The one slice to reconstruct. By default, all of them.'),
  ...methodOptions.shape,
  ...computeOptions.shape,
});

export type SlicesEvent =
  /** The weight is settled. */
  | { type: 'method'; summary: MethodSummary }
  | { type: 'slice'; slice: number; picture: Picture; quality?: Quality; guidance?: Picture };

export const reconstructSlices = defineJob(options, (given, context: JobContext<SlicesEvent>) =>
  inWorkspace(given, context, async (workspace): Promise<void> => {
    const { scan, scaleOf } = workspace.source;
    const { measurements } = scan;
    const [first, total] = given.slice === undefined ? [0, measurements.slices] : [given.slice, 1];
    if (first >= measurements.slices) throw new InputError(`This scan has only ${measurements.slices} slices.`);
    const method = await workspace.method(given.regularizer, methodOptions.parse(given));
    context.emit({ type: 'method', summary: method.summary });

    for (const [done, count] of batchesOf(total, batchSizeOf(scan))) {
      context.progress('Reconstructing', done, total);
      await context.breathe();
      let maps: Stack | undefined;
      const onGuidance = (guidance: Stack) => (maps = guidance);
      const images = await method.reconstruct(await measurements.read(first + done, count), { onGuidance });
      const truth = await scan.truth?.read(first + done, count);
      const qualities = truth && qualityOf(images, truth, dataRangeOf(truth));
      const shown = inOutputUnits(images, scan);
      for (const index of range(count)) {
        const slice = first + done + index;
        const picture = pictureOf(shown, await scaleOf(slice), index);
        const guidance = maps && pictureOf(maps, unknownScale, index);
        context.emit({ type: 'slice', slice, picture, quality: qualities?.[index], guidance });
      }
    }
  }),
);

/** The number in the file of a slice that was counted within a selection `from:to:step`. */
function sliceInFile(slice: number, selection: unknown): number {
  const [from, , step] = String(selection ?? '').split(':');
  return Number(from) + slice * Number(step || 1);
}

const saveOptions = options.extend(reconstruct.options.pick({ out: true, format: true }).shape);

/** `reconstruct`, after `simulate` where the source is images. */
export const saveReconstruction = defineJob(saveOptions, async ({ source, settings, slice, ...rest }, context) => {
  const hooks = { signal: context.signal, onEvent: (event: CommonEvent) => context.emit(event) };
  const only = slice === undefined ? {} : { slices: sliceInFile(slice, settings.slices) };
  if ('scan' in source) return reconstruct({ ...settings, ...rest, ...only, scan: source.scan }, hooks);

  await assertVacant(rest.out);
  const folder = await mkdtemp(join(tmpdir(), 'tomaid-'));
  try {
    const scan = join(folder, 'scan.npz');
    const { backend, threads } = rest;
    await simulate({ ...settings, images: source.images, series: [source.series], out: scan, backend, threads }, hooks);
    return await reconstruct({ ...rest, ...only, scan }, hooks);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
});
