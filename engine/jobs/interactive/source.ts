/** What the app looks at: a scan on disk, or one that is simulated from a series of images as its slices are asked for. */
import { z } from 'zod';
import type { Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import { findImages } from '../../images/images.js';
import { openScan } from '../../scans/open-scan.js';
import { scanOptionsSchema } from '../../scans/scan-options.js';
import type { ImageSeries, ReadContext, Scan } from '../../formats/arrays/sources.js';
import { createForward } from '../../operators/forward.js';
import { parseOptions } from '../job.js';
import { outputOptions, placementInUnit } from '../reconstruction/output.js';
import { measure, readTruth } from '../simulation/measure.js';
import { resolveSimulation, simulatedGeometry, type Simulation, simulationOptions } from '../simulation/options.js';
import { originOf } from '../simulation/origin.js';
import { allSlices, pathsOption } from '../simulation/slices.js';
import { type InForce, scanInForce, simulationInForce } from './in-force.js';
import { type Scale, scaleOf, type Spacing, spacingOf } from './pictures.js';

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

export const measuredOptions = scanOptionsSchema.extend(outputOptions.pick({ lengthUnit: true }).shape);

export type SourceOptions = z.output<typeof sourceOptions>;

export interface Source {
  readonly scan: Scan;
  inForce(): Promise<InForce>;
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
  const made = { simulation, format: series.format, ...originOf([series], simulation) };
  const scan = { ...made, geometry, measurements, truth: { ...shape, read } };
  return {
    scan,
    inForce: async () => simulationInForce(simulation, scan),
    scaleOf: (slice) => scaleOf(scan, slice),
  };
}

/** In millimetres where the unit of a measured scan is known, and otherwise in its pixels. */
function spacingOfScan(scan: Scan, { lengthUnit, slices }: z.output<typeof measuredOptions>): Spacing | undefined {
  const shape = { ...scan.measurements, ...scan.geometry };
  const placed = placementInUnit(scan, shape, { lengthUnit, slices }) ?? scan.placement;
  if (placed || scan.simulation || !scan.geometry) return placed && spacingOf(placed);
  const inAnyUnit = placementInUnit(scan, shape, { lengthUnit: 'mm', slices });
  const { column = 1, slice } = inAnyUnit ? spacingOf(inAnyUnit) : {};
  return { row: 1, column: 1, slice: slice && slice / column, unit: 'px' };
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
  const { lengthUnit, ...options } = parseOptions(measuredOptions, settings);
  const scan = await openScan(source.scan, options, context);
  const spacing = spacingOfScan(scan, { ...options, lengthUnit });
  return {
    scan,
    inForce: async () => ({
      ...(await scanInForce(source.scan, revision, options, scan)),
      lengthUnit: spacing?.unit === 'mm' ? 'mm' : undefined,
    }),
    scaleOf: async (slice) => ({ ...(await scaleOf(scan, slice)), spacing }),
  };
}
