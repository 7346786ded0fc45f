/** What the app looks at: a scan on disk, or one that is simulated from a series of images as its slices are asked for. */
import { z } from 'zod';
import type { Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import { findImages } from '../../formats/images.js';
import { openScan } from '../../formats/open-scan.js';
import { scanOptionsSchema } from '../../formats/scan-options.js';
import type { ImageSeries, ReadContext, Scan } from '../../formats/sources.js';
import { createForward } from '../../operators/forward.js';
import { parseOptions } from '../job.js';
import { measure, readTruth } from '../simulation/measure.js';
import { resolveSimulation, simulatedGeometry, type Simulation, simulationOptions } from '../simulation/options.js';
import { allSlices, pathsOption } from '../simulation/slices.js';
import { fixedScale, type Scale, scaleOfTruth, unknownScale } from './pictures.js';

/** Give `scan` with the options that say how to read it, or `images` and a `series` with those of a simulation. */
export const sourceOptions = z.object({
  source: z.union([
    z.object({ scan: z.string().min(1) }),
    z.object({ images: pathsOption.min(1), series: z.string() }),
  ]),
  /** Checked by the schema of the source's kind, so that a mistake is reported under the option's own name. */
  settings: z.record(z.string(), z.unknown()).default({}),
  /** What was read is kept for the next call. A new number makes it read the files again. */
  revision: z.number().default(0),
});

export type SourceOptions = z.output<typeof sourceOptions>;

export interface Source {
  readonly scan: Scan;
  /** Absent for a scan on disk. */
  readonly simulation?: Simulation;
  /** Of the slice's reconstructions in output units. */
  scaleOf(slice: number): Promise<Scale>;
}

/** Indexing a folder takes far longer than simulating a slice, so the last index is kept. */
let indexed: { key: string; series: ImageSeries[] } | undefined;

async function seriesIn(paths: string[], id: string, revision: number, context: ReadContext): Promise<ImageSeries> {
  const key = JSON.stringify([paths, revision]);
  if (indexed?.key !== key) indexed = { key, series: (await findImages(paths, context)).series };
  const series = indexed.series.find((each) => each.id === id);
  if (!series) throw new InputError(`This series is no longer in ${paths.join(', ')}. Open the files again.`);
  return series;
}

/** Its slices get the very noise that `simulate` gives them. */
function simulated(scope: Scope, series: ImageSeries, simulation: Simulation): Source {
  const slices = allSlices([series]);
  const geometry = simulatedGeometry(simulation, series);
  const forward = createForward(scope, geometry);
  const { size } = simulation;
  const shape = { slices: series.slices, rows: size ?? series.rows, columns: size ?? series.columns };
  const read = (start: number, count: number) => readTruth(slices.slice(start, start + count), simulation);
  const measurements = {
    ...shape,
    ...(geometry && { rows: geometry.angles.length, columns: geometry.bins }),
    read: async (start: number, count: number) => measure(scope, forward, await read(start, count), simulation, start),
  };
  const made = { simulation, format: series.format, notes: [] };
  return {
    scan: { ...made, geometry, measurements, truth: { ...shape, read } },
    simulation,
    scaleOf: (slice) => scaleOfTruth(slices[slice], simulation),
  };
}

/** A simulated source lasts as long as `scope`. */
export async function openSource(
  scope: Scope,
  { source, settings, revision }: SourceOptions,
  context: ReadContext,
): Promise<Source> {
  if ('images' in source) {
    const series = await seriesIn(source.images, source.series, revision, context);
    return simulated(scope, series, resolveSimulation(parseOptions(simulationOptions, settings), [series]));
  }
  const scan = await openScan(source.scan, parseOptions(scanOptionsSchema, settings), context);
  const scale: Scale = scan.water ? { units: 'hu' } : scan.simulation?.scale === 'hu' ? fixedScale : unknownScale;
  return { scan, scaleOf: async () => scale };
}
