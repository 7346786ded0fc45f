/** Training pairs of the user's own: measured scans, each with reference images or with its FBP from all views. */
import { resolve } from 'node:path';
import type { Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import { mean, sum } from '../../core/numbers.js';
import { joinStacks, subStack, type Stack } from '../../core/stack.js';
import { openScan } from '../../scans/open-scan.js';
import { createForward } from '../../operators/forward.js';
import { estimateNoise } from '../../operators/noise-level.js';
import { type JobContext } from '../job.js';
import { fitIntensity } from '../reconstruction/auto-weight.js';
import { solvedGeometry } from '../reconstruction/extent.js';
import { directImages, scaledStack } from '../reconstruction/reconstructor.js';
import { allSlices, findSeries } from '../simulation/slices.js';
import { hashOf, type DataChoice } from './data.js';
import { describeChosen, drawFromScans, openMeasuredScans, readChosen } from './measured-scans.js';
import type { Chosen, MeasuredScan } from './measured-scans.js';
import type { TrainOptions } from './options.js';

type Context = JobContext<never>;

interface References {
  readonly referenceName: string;
  /** Such a reference differs in its last digits between backends, so it is left out of the hash. */
  readonly isComputed?: boolean;
  /** In the scan's own units. */
  reference(scope: Scope, slice: number): Promise<Stack>;
}

export async function chooseMeasuredData(options: TrainOptions, context: Context): Promise<DataChoice> {
  const references = (options.references ?? []).map((path) => resolve(path));
  if (references.length > 0 && references.length !== options.scans?.length) {
    throw new InputError(
      `There are ${options.scans?.length} scans and ${references.length} references. Give one reference for each scan.`,
    );
  }
  const sources = [];
  for (const [i, source] of (await openMeasuredScans(options, context)).entries())
    sources.push({ ...source, ...(await referencesOf(source, references.at(i), options, context)) });

  const sets = drawFromScans(sources, options, 0, options.slices ?? 25);
  const slices = sum(sets.map((set) => set.slices.length));
  const { geometry, measurements } = sets[0].source.scan;
  const { rows, columns } = geometry ?? measurements;
  const setup = { task: geometry ? 'ct' : 'denoise', geometry, noise: 0, scaling: 'measured', intensity: 1 } as const;

  return {
    options: { ...options, scans: sources.map(({ path }) => path), references, slices },
    slices,
    rows,
    columns,
    setup,
    training: sets.map((set) => `${describeChosen(set)}, against ${set.source.referenceName}`),
    validation: [],
    async load(scope) {
      const loaded = [];
      for (const set of sets) loaded.push(await loadSet(scope, set, context));
      const intensity = mean(loaded.map(({ truth }) => fitIntensity(truth)));
      const training = loaded.map(({ forward, measurements, truth }) => ({
        forward,
        measurements: scaledStack(measurements, 1 / intensity),
        truth: scaledStack(truth, 1 / intensity),
      }));
      const noise = mean(training.map((set) => estimateNoise(subStack(set.measurements, 0))));
      return {
        training,
        validation: [],
        setup: { ...setup, noise, intensity },
        records: { training: loaded.flatMap(({ records }) => records), validation: [] },
      };
    },
  };
}

async function referencesOf(
  { path, scan, isWidened }: MeasuredScan,
  referencePath: string | undefined,
  options: TrainOptions,
  context: Context,
): Promise<References> {
  if (referencePath && isWidened) {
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
    return { referenceName: referencePath, reference };
  }
  if (truth) return { referenceName: 'its own truth', reference: (_, slice) => truth.read(slice, 1) };

  const full = options.keepViews ? await openScan(path, options.scan ?? {}, context) : scan;
  if (full.measurements.rows <= measurements.rows) {
    throw new InputError(
      `${path} has no reference. Give --references, or --keep-views below its ${full.measurements.rows} views, to learn from its FBP of all views. --target views needs neither.`,
    );
  }
  const reference = async ({ backend }: Scope, slice: number) =>
    directImages(backend, { geometry: solvedGeometry(full) }, await full.measurements.read(slice, 1), options);
  return { referenceName: `its FBP from all ${full.measurements.rows} views`, isComputed: true, reference };
}

async function loadSet(scope: Scope, chosen: Chosen<MeasuredScan & References>, context: Context) {
  const { source, slices } = chosen;
  const measurements = await readChosen(chosen, context);
  const truths: Stack[] = [];
  for (const slice of slices) {
    await context.breathe();
    truths.push(await source.reference(scope, slice));
  }
  return {
    forward: createForward(scope, source.scan.geometry),
    measurements,
    truth: joinStacks(truths),
    records: slices.map((frame, i) => ({
      file: source.path,
      frame,
      hash: hashOf(subStack(measurements, i), ...(source.isComputed ? [] : [truths[i]])),
    })),
  };
}
