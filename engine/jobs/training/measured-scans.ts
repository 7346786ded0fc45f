/** The user's own scans, opened and read for training just as they would be for a reconstruction. */
import { resolve } from 'node:path';
import { flagOf, InputError } from '../../core/errors.js';
import { range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { joinStacks, type Stack } from '../../core/stack.js';
import type { Scan } from '../../formats/arrays/sources.js';
import { exists } from '../../formats/files/atomic-file.js';
import { openScan } from '../../scans/open-scan.js';
import type { JobContext } from '../job.js';
import { weighingFor } from '../noise.js';
import { solvedGeometry } from '../reconstruction/extent.js';
import { sourceChanged } from './data.js';
import type { TrainOptions } from './options.js';

type Context = JobContext<never>;

export interface MeasuredScan {
  readonly path: string;
  /** On the grid that it is solved on. */
  readonly scan: Scan;
  /** Whether that grid is wider than the image that was asked for, to hold the whole object. */
  readonly isWidened: boolean;
  weigh(measurements: Stack): Stack;
}

/** Some slices of one scan. */
export interface Chosen<Source extends MeasuredScan = MeasuredScan> {
  readonly source: Source;
  readonly slices: number[];
}

const onlyForImages = [
  'series',
  'validate',
  'size',
  'views',
  'bins',
  'noise',
  'photons',
  'scale',
  'beam',
  'arc',
  'upright',
] as const;

export async function openMeasuredScans(options: TrainOptions, context: Context): Promise<MeasuredScan[]> {
  const misplaced = onlyForImages.find((option) => options[option] !== undefined);
  if (misplaced)
    throw new InputError(
      `${flagOf(misplaced)} is for scans that are simulated from images. Leave it out with --scans.`,
    );
  const sources = [];
  for (const path of (options.scans ?? []).map((each) => resolve(each))) {
    if (options.resume && !(await exists(path))) throw sourceChanged(path, 'has been moved or deleted');
    const opened = await openScan(path, { ...options.scan, keepViews: options.keepViews }, context);
    const { notes, weigh } = weighingFor(opened, options.noiseModel);
    context.tell({ ...opened, notes: [...opened.notes, ...notes] });
    const scan = { ...opened, geometry: solvedGeometry(opened) };
    sources.push({ path, scan, isWidened: scan.geometry?.columns !== opened.geometry?.columns, weigh });
  }
  return sources;
}

/** All slices of all scans are shuffled by the seed. This gives `count` of them from place `first` on, scan by scan. */
export function drawFromScans<Source extends MeasuredScan>(
  sources: readonly Source[],
  { seed = 0 }: TrainOptions,
  first: number,
  count: number,
): Chosen<Source>[] {
  const all = sources.flatMap((source) => range(source.scan.measurements.slices).map((slice) => ({ source, slice })));
  const drawn = new Random(seed).shuffled(all).slice(first, first + count);
  return sources
    .map((source) => ({ source, slices: drawn.filter((each) => each.source === source).map(({ slice }) => slice) }))
    .filter(({ slices }) => slices.length > 0);
}

export function describeChosen({ source, slices }: Chosen): string {
  return `${source.path}: ${slices.length} of ${source.scan.measurements.slices} slices`;
}

/** With the rays' weights, in the scan's own units. */
export async function readChosen({ source, slices }: Chosen, context: Context): Promise<Stack> {
  const parts = [];
  for (const [done, slice] of slices.entries()) {
    context.progress('Reading scans', done, slices.length);
    await context.breathe();
    parts.push(source.weigh(await source.scan.measurements.read(slice, 1)));
  }
  return joinStacks(parts);
}
