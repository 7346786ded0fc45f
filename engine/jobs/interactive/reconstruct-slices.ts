/** Some slices of a source, reconstructed in memory for the screen. */
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { batchesOf, range } from '../../core/numbers.js';
import { type Stack, subStack } from '../../core/stack.js';
import { type Quality, qualityOf } from '../../operators/metrics.js';
import { computeOptions } from '../backends.js';
import { defineJob, type JobContext } from '../job.js';
import { dataRangeOf, reconstruct } from '../reconstruction/reconstruct.js';
import { methodOptions, type MethodSummary } from '../reconstruction/method.js';
import { batchSizeOf } from '../reconstruction/extent.js';
import { inOutputUnits } from '../reconstruction/output.js';
import { type Picture, pictureOf } from './pictures.js';
import { sourceOptions } from './source.js';
import { inWorkspace } from './workspace.js';

const options = z.object({
  ...sourceOptions.shape,
  regularizer: reconstruct.options.shape.regularizer,
  slice: z.int().min(0).optional().describe('The one slice to reconstruct. By default, all of them.'),
  watched: z.int().min(0).optional().describe('The slice whose image so far is shown while a solver works.'),
  ...methodOptions.shape,
  ...computeOptions.shape,
});

export type SlicesEvent =
  /** The weight is settled. */
  | { type: 'method'; summary: MethodSummary }
  | { type: 'draft'; slice: number; picture: Picture }
  /** The truth comes with FBP alone, so that it is sent once. */
  | { type: 'slice'; slice: number; picture: Picture; quality?: Quality; guidance?: Picture; truth?: Picture };

export const reconstructSlices = defineJob(options, (given, context: JobContext<SlicesEvent>) =>
  inWorkspace(given, context, async (workspace): Promise<void> => {
    const { scan, scaleOf } = workspace.source;
    const { measurements } = scan;
    const [first, total] = given.slice === undefined ? [0, measurements.slices] : [given.slice, 1];
    if (first >= measurements.slices) throw new InputError(`This scan has only ${measurements.slices} slices.`);

    const { watched } = given;
    const watchedScale = watched === undefined ? undefined : await scaleOf(watched);
    /** `images` are the slices from `start` on. */
    const draft = (start: number, count: number, images: () => Stack) => {
      if (watched === undefined || watched < start || watched >= start + count) return;
      const picture = pictureOf(inOutputUnits(subStack(images(), watched - start), scan), watchedScale);
      context.emit({ type: 'draft', slice: watched, picture });
    };
    const method = await workspace.method(given.regularizer, methodOptions.parse(given), {
      onProgress: ({ images }) => draft(Math.floor(measurements.slices / 2), 1, images),
    });
    context.emit({ type: 'method', summary: method.summary });

    for (const [done, count] of batchesOf(total, batchSizeOf(scan))) {
      context.progress('Reconstructing', done, total);
      await context.breathe();
      let maps: Stack | undefined;
      const images = await method.reconstruct(await measurements.read(first + done, count), {
        onGuidance: (guidance) => (maps = guidance),
        onProgress: (progress) => {
          context.progress('Reconstructing', done + progress.done * count, total);
          draft(first + done, count, progress.images);
        },
      });
      const truth = await scan.truth?.read(first + done, count);
      const qualities = truth && qualityOf(images, truth, dataRangeOf(truth));
      const shown = inOutputUnits(images, scan);
      const shownTruth = truth && given.regularizer === 'fbp' ? inOutputUnits(truth, scan) : undefined;
      for (const index of range(count)) {
        const slice = first + done + index;
        const scale = await scaleOf(slice);
        context.emit({
          type: 'slice',
          slice,
          picture: pictureOf(shown, scale, index),
          quality: qualities?.[index],
          guidance: maps && pictureOf(maps, { units: 'arbitrary', spacing: scale.spacing }, index),
          truth: shownTruth && pictureOf(shownTruth, scale, index),
        });
      }
    }
  }),
);
