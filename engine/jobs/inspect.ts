/** What is in some files and folders. Only headers are read. */
import { z } from 'zod';
import { valueRange } from '../core/stack.js';
import { findImages, noImagesError } from '../formats/images.js';
import type { ImageSeries, Placement, SetAside } from '../formats/sources.js';
import { defineJob } from './job.js';

const options = z.object({ paths: z.array(z.string().min(1)).min(1).describe('Files and folders to look in') });

export interface SeriesSummary extends Omit<ImageSeries, 'read' | 'files' | 'placement' | 'study'> {
  /** The file of the first slice. */
  readonly path: string;
  /** Between rows, and between columns, in millimetres. */
  readonly pixelSpacing?: Placement['pixelSpacing'];
  readonly thickness?: number;
  readonly zRange?: readonly [number, number];
}

export interface Inspection {
  readonly series: readonly SeriesSummary[];
  readonly setAside: readonly SetAside[];
}

function summarizeSeries(series: ImageSeries): SeriesSummary {
  const { id, format, patient, description, dose, slices, rows, columns, units, files, placement } = series;
  const summary = { id, format, path: files[0], patient, description, dose, slices, rows, columns, units };
  if (!placement) return summary;
  const { min, max } = valueRange(placement.positions.map((position) => position[2]));
  return { ...summary, pixelSpacing: placement.pixelSpacing, thickness: placement.thickness, zRange: [min, max] };
}

export const inspect = defineJob(options, async ({ paths }, context): Promise<Inspection> => {
  const { series, setAside } = await findImages(paths, context);
  if (series.length === 0) throw noImagesError(paths, setAside);
  return { series: series.map(summarizeSeries), setAside };
});
