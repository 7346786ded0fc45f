/** Finding and choosing slices. */
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { describeSetAside, findImages, noImagesError } from '../../images/images.js';
import type { ImageSeries } from '../../formats/arrays/sources.js';
import type { JobContext } from '../job.js';

export const pathsOption = z.array(z.string().min(1));
export const seriesOption = z
  .array(z.string().min(1))
  .optional()
  .describe('Use only the series with these ids, as "tomaid inspect" lists them.');

export interface Slice {
  readonly series: ImageSeries;
  readonly index: number;
}

type Reporter = Pick<JobContext, 'signal' | 'progress' | 'note' | 'warn'>;

/** At least one series. Users hear of each damaged file. */
export async function findSeries(
  paths: readonly string[],
  ids: readonly string[] | undefined,
  context: Reporter,
): Promise<ImageSeries[]> {
  const { series, setAside } = await findImages(paths, context);
  if (series.length === 0) throw noImagesError(paths, setAside);
  for (const { path, reason, damaged } of setAside) if (damaged) context.warn(`Left out ${path}: ${reason}`);
  for (const line of describeSetAside(setAside.filter(({ damaged }) => !damaged))) context.note(`Set aside ${line}`);
  const unknown = ids?.find((id) => !series.some((each) => each.id === id));
  if (unknown)
    throw new InputError(`There is no series "${unknown}" in ${paths.join(', ')}. "tomaid inspect" lists the ids.`);
  return ids?.length ? series.filter(({ id }) => ids.includes(id)) : series;
}

export function allSlices(series: readonly ImageSeries[]): Slice[] {
  return series.flatMap((each) => range(each.slices).map((index) => ({ series: each, index })));
}

/** Leaves out each quarter-dose slice whose full-dose twin, of the same patient and z, is there. */
export function withoutQuarterDoseTwins(slices: readonly Slice[]): Slice[] {
  const place = ({ series, index }: Slice) => `${series.patient} ${series.placement?.positions[index][2].toFixed(1)}`;
  const fullDose = new Set(slices.filter(({ series }) => series.dose === 'full').map(place));
  return slices.filter((slice) => slice.series.dose !== 'quarter' || !fullDose.has(place(slice)));
}

/** Up to `count` slices, in random order. */
export function drawSlices(slices: readonly Slice[], count: number, seed: number): Slice[] {
  return new Random(seed).shuffled(slices).slice(0, count);
}

/** A line for each series that slices were taken from. */
export function describeSlices(slices: readonly Slice[]): string[] {
  const used = [...new Set(slices.map(({ series }) => series))];
  if (used.length > 3 && used.every((series) => series.slices === 1))
    return [
      used
        .map(({ description }) => description)
        .sort()
        .join(', '),
    ];
  const lines = used.map((series) => {
    const indices = slices
      .filter((slice) => slice.series === series)
      .map(({ index }) => index)
      .sort((a, b) => a - b);
    const name = [series.study && series.patient, series.dose && `${series.dose} dose`, series.description]
      .filter(Boolean)
      .join(', ');
    return `${name} (series ${series.id}): ${indices.length} of ${series.slices} slices, at ${indices.join(' ')}`;
  });
  return lines.sort();
}
