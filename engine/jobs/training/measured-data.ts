/** Training pairs of the user's own: measured scans, each with reference images or with its FBP from all views. */
import { resolve } from 'node:path';
import type { Scope } from '../../backend/scope.js';
import { flagOf, InputError } from '../../core/errors.js';
import { mean, range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { joinStacks, subStack, type Stack } from '../../core/stack.js';
import { exists } from '../../formats/files/atomic-file.js';
import { openScan } from '../../scans/open-scan.js';
import type { RunConfig } from '../../storage/run/run-folder.js';
import type { Scan } from '../../formats/arrays/sources.js';
import { createForward } from '../../operators/forward.js';
import { estimateNoise } from '../../operators/noise-level.js';
import { type JobContext } from '../job.js';
import { weighingFor } from '../noise.js';
import { fitIntensity } from '../reconstruction/auto-weight.js';
import { solvedGeometry } from '../reconstruction/extent.js';
import { directImages, scaledStack } from '../reconstruction/reconstructor.js';
import { allSlices, findSeries } from '../simulation/slices.js';
import { hashOf, sourceChanged, type DataChoice } from './data.js';
import type { TrainOptions } from './options.js';

type Context = JobContext<never>;

interface Source {
  readonly path: string;
  readonly scan: Scan;
  readonly referenceName: string;
  /** Such a reference differs in its last digits between backends, so it is left out of the hash. */
  readonly isComputed?: boolean;
  weigh(measurements: Stack): Stack;
  /** In the scan's own units. */
  reference(scope: Scope, slice: number): Promise<Stack>;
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

export async function chooseMeasuredData(
  options: TrainOptions,
  context: Context,
  config?: RunConfig,
): Promise<DataChoice> {
  const [scans, references] = [options.scans ?? [], options.references ?? []].map((paths) =>
    paths.map((path) => resolve(path)),
  );
  const misplaced = onlyForImages.find((option) => options[option] !== undefined);
  if (misplaced)
    throw new InputError(
      `${flagOf(misplaced)} is for scans that are simulated from images. Leave it out with --scans.`,
    );
  if (references.length > 0 && references.length !== scans.length) {
    throw new InputError(
      `There are ${scans.length} scans and ${references.length} references. Give one reference for each scan.`,
    );
  }
  const sources: Source[] = [];
  for (const [i, path] of scans.entries()) {
    if (config && !(await exists(path))) throw sourceChanged(path, 'has been moved or deleted');
    sources.push(await openSource(path, references.at(i), options, context));
  }

  const all = sources.flatMap((source) => range(source.scan.measurements.slices).map((slice) => ({ source, slice })));
  const drawn = new Random(options.seed ?? 0).shuffled(all).slice(0, options.slices ?? 25);
  const sets = sources
    .map((source) => ({ source, slices: drawn.filter((each) => each.source === source).map(({ slice }) => slice) }))
    .filter(({ slices }) => slices.length > 0);
  const { geometry, measurements } = sets[0].source.scan;
  const { rows, columns } = geometry ?? measurements;
  const setup = { task: geometry ? 'ct' : 'denoise', geometry, noise: 0, scaling: 'measured', intensity: 1 } as const;

  return {
    options: { ...options, scans, references, slices: drawn.length },
    slices: drawn.length,
    rows,
    columns,
    setup,
    training: sets.map(
      ({ source, slices }) =>
        `${source.path}: ${slices.length} of ${source.scan.measurements.slices} slices, against ${source.referenceName}`,
    ),
    validation: [],
    async load(scope) {
      const loaded = [];
      for (const { source, slices } of sets) loaded.push(await loadSet(scope, source, slices, context));
      const intensity = mean(loaded.map(({ truth }) => fitIntensity(truth)));
      const training = loaded.map(({ forward, measurements, truth }) => ({
        forward,
        measurements: scaledStack(measurements, 1 / intensity),
        truth: scaledStack(truth, 1 / intensity),
      }));
      const noise = mean(training.map((set) => estimateNoise(subStack(set.measurements, 0))));
      return {
        training,
        setup: { ...setup, noise, intensity },
        records: { training: loaded.flatMap(({ records }) => records), validation: [] },
      };
    },
  };
}

async function openSource(
  path: string,
  referencePath: string | undefined,
  options: TrainOptions,
  context: Context,
): Promise<Source> {
  const { keepViews } = options;
  const opened = await openScan(path, { ...options.scan, keepViews }, context);
  const { notes, weigh } = weighingFor(opened, options.noiseModel);
  context.tell({ ...opened, notes: [...opened.notes, ...notes] });
  const scan = { ...opened, geometry: solvedGeometry(opened) };
  if (referencePath && scan.geometry?.columns !== opened.geometry?.columns) {
    throw new InputError(
      `The object in ${path} is wider than its image, so ${referencePath} does not show all that was scanned. Give --scan-size and a reference that hold the whole object, or use --keep-views instead.`,
    );
  }
  const { truth, water, measurements } = scan;

  if (referencePath) {
    const images = allSlices(await findSeries([referencePath], undefined, context));
    const { rows, columns } = scan.geometry ?? measurements;
    if (
      images.length !== measurements.slices ||
      images.some(({ series }) => series.rows !== rows || series.columns !== columns)
    ) {
      const found = `${images.length} slices of ${images[0].series.rows}×${images[0].series.columns}`;
      throw new InputError(
        `${referencePath} has ${found}, but ${path} gives ${measurements.slices} of ${rows}×${columns}. Make them agree with --scan-size and --scan-slices.`,
      );
    }
    const reference = async (_: Scope, slice: number) => {
      const { series, index } = images[slice];
      const image = await series.read(index, 1);
      // Reconstructions of such a scan are written in HU, so its references are read in them.
      return water ? { ...image, data: image.data.map((hu) => water * Math.max(1 + hu / 1000, 0)) } : image;
    };
    return { path, scan, weigh, referenceName: referencePath, reference };
  }
  if (truth)
    return { path, scan, weigh, referenceName: 'its own truth', reference: (_, slice) => truth.read(slice, 1) };

  const full = keepViews ? await openScan(path, options.scan ?? {}, context) : scan;
  if (full.measurements.rows <= measurements.rows) {
    throw new InputError(
      `${path} has no reference. Give --references, or --keep-views below its ${full.measurements.rows} views, to learn from its FBP of all views.`,
    );
  }
  const reference = async ({ backend }: Scope, slice: number) =>
    directImages(backend, { geometry: solvedGeometry(full) }, await full.measurements.read(slice, 1), options);
  return {
    path,
    scan,
    weigh,
    referenceName: `its FBP from all ${full.measurements.rows} views`,
    isComputed: true,
    reference,
  };
}

async function loadSet(scope: Scope, source: Source, slices: number[], context: Context) {
  const parts = [];
  for (const [done, slice] of slices.entries()) {
    context.progress('Reading scans', done, slices.length);
    await context.breathe();
    parts.push({
      slice,
      measurements: source.weigh(await source.scan.measurements.read(slice, 1)),
      truth: await source.reference(scope, slice),
    });
  }
  return {
    forward: createForward(scope, source.scan.geometry),
    measurements: joinStacks(parts.map(({ measurements }) => measurements)),
    truth: joinStacks(parts.map(({ truth }) => truth)),
    records: parts.map(({ slice, measurements, truth }) => ({
      file: source.path,
      frame: slice,
      hash: source.isComputed ? hashOf(measurements) : hashOf(measurements, truth),
    })),
  };
}
