/** One slice of a source: its measurements, their FBP, and the truth where there is one. */
import { z } from 'zod';
import type { Geometry } from '../../core/geometry.js';
import type { ScanOptions } from '../../formats/scan-options.js';
import { type Quality, qualityOf } from '../../operators/metrics.js';
import { computeOptions } from '../backends.js';
import { defineJob } from '../job.js';
import { dataRangeOf, inOutputUnits } from '../reconstruct.js';
import { methodOptions } from '../reconstruction/method.js';
import { directImages } from '../reconstruction/reconstructor.js';
import type { Simulation } from '../simulation/options.js';
import { type Picture, pictureOf } from './pictures.js';
import { sourceOptions } from './source.js';
import { inWorkspace } from './workspace.js';

const options = z.object({
  ...sourceOptions.shape,
  slice: z.int().min(0).optional().describe('By default the middle one. One past the end is taken as the last.'),
  filter: methodOptions.shape.filter,
  ...computeOptions.shape,
});

export interface Preview {
  readonly format: string;
  readonly slices: number;
  readonly slice: number;
  /** Absent for denoising. */
  readonly sinogram?: Picture;
  /** The bin onto which the axis of rotation projects. */
  readonly centre?: number;
  /** FBP, or the noisy image. */
  readonly direct: Picture;
  readonly truth?: Picture;
  readonly quality?: Quality;
  /** What the source's options came to, given or not. */
  readonly chosen: Simulation | ScanOptions;
  readonly notes: readonly string[];
}

function optionsOf({ angles, fan, binSize, pixelSize, columns }: Geometry): ScanOptions {
  return { beam: fan ? 'fan' : 'parallel', ...fan, binSize, pixelSize, size: columns, keepViews: angles.length };
}

export const previewSource = defineJob(options, (given, context) =>
  inWorkspace(given, context, async ({ scope, source }): Promise<Preview> => {
    const { scan, simulation } = source;
    const { format, geometry, notes } = scan;
    const { slices } = scan.measurements;
    const slice = Math.min(given.slice ?? Math.floor(slices / 2), slices - 1);
    const measurements = await scan.measurements.read(slice, 1);
    await context.breathe();
    const direct = directImages(scope.backend, scan, measurements, given);
    const truth = await scan.truth?.read(slice, 1);
    const scale = await source.scaleOf(slice);
    return {
      format,
      slices,
      slice,
      sinogram: geometry && pictureOf(measurements),
      centre: geometry && (geometry.bins - 1) / 2 + geometry.axisOffset,
      direct: pictureOf(inOutputUnits(direct, scan), scale),
      truth: truth && pictureOf(inOutputUnits(truth, scan), scale),
      quality: truth && qualityOf(direct, truth, dataRangeOf(truth))[0],
      chosen: simulation ?? (geometry ? optionsOf(geometry) : {}),
      notes,
    };
  }),
);
