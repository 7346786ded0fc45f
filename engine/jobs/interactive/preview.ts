/** One slice of a source: its measurements, their FBP, and the truth where there is one. */
import { z } from 'zod';
import type { PreparationStep } from '../../formats/arrays/sources.js';
import { type Quality, qualityOf } from '../../operators/metrics.js';
import type { Subject } from '../../storage/regularizer-file.js';
import { computeOptions } from '../backends.js';
import { defineJob } from '../job.js';
import { weighingFor } from '../noise.js';
import { dataRangeOf } from '../reconstruction/reconstruct.js';
import { methodOptions } from '../reconstruction/method.js';
import { inOutputUnits } from '../reconstruction/output.js';
import { subjectOf } from '../reconstruction/subject.js';
import type { InForce } from './in-force.js';
import { type Picture, pictureOf } from './pictures.js';
import { sourceOptions } from './source.js';
import { inWorkspace } from './workspace.js';

const fbpOptions = methodOptions.pick({ filter: true, textbookFbp: true, nonnegative: true });

const options = z.object({
  ...sourceOptions.shape,
  slice: z.int().min(0).optional().describe('By default the middle one. One past the end is taken as the last.'),
  ...fbpOptions.shape,
  ...computeOptions.shape,
});

export interface Preview {
  readonly format: string;
  readonly slices: number;
  readonly slice: number;
  /** Absent for denoising. */
  readonly sinogram?: Picture;
  /** The bin onto which the axis of rotation projects, as the option `centre` counts it. */
  readonly centre?: number;
  /** The same place in `sinogram`, which is wider than the detector where a truncated scan was extended. */
  readonly axisColumn?: number;
  /** FBP, or the noisy image. */
  readonly direct: Picture;
  readonly truth?: Picture;
  readonly quality?: Quality;
  /** What the source's options and the noise model came to, given or not. */
  readonly chosen: InForce;
  /** What the scan is taken to show, where its file gives a hint. */
  readonly subject?: Subject;
  readonly preparation: readonly PreparationStep[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

export const previewSource = defineJob(options, (given, context) =>
  inWorkspace(given, context, async (workspace): Promise<Preview> => {
    const { scan, scaleOf, inForce } = workspace.source;
    const { format, geometry, notes, warnings = [], preparation = [] } = scan;
    const { slices } = scan.measurements;
    const slice = Math.min(given.slice ?? Math.floor(slices / 2), slices - 1);
    const measurements = await scan.measurements.read(slice, 1);
    await context.breathe();
    const fbp = await workspace.method('fbp', fbpOptions.parse(given));
    const direct = await fbp.reconstruct(measurements);
    const truth = await scan.truth?.read(slice, 1);
    const scale = await scaleOf(slice);
    const axisColumn = geometry && (geometry.bins - 1) / 2 + geometry.axisOffset;
    return {
      format,
      slices,
      slice,
      sinogram: geometry && pictureOf(measurements),
      centre: scan.centre ?? axisColumn,
      axisColumn,
      direct: pictureOf(inOutputUnits(direct, scan), scale),
      truth: truth && pictureOf(inOutputUnits(truth, scan), scale),
      quality: truth && qualityOf(direct, truth, dataRangeOf(truth))[0],
      chosen: { ...(await inForce()), noiseModel: weighingFor(scan).noiseModel },
      subject: subjectOf(scan),
      preparation,
      notes: [...notes, ...workspace.said.notes],
      warnings: [...warnings, ...workspace.said.warnings],
    };
  }),
);
