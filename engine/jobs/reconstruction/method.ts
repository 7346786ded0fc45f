/** The options that choose a way to reconstruct, and that way made ready for one scan. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { rounded } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import { subjectSchema, type Regularizer, type Setup } from '../../storage/regularizer-file.js';
import type { Scan } from '../../formats/arrays/sources.js';
import { methodOf } from '../../methods/methods.js';
import { binned, binsToJoin } from '../../operators/binning.js';
import { fbpFilters } from '../../operators/fbp.js';
import { createForward } from '../../operators/forward.js';
import type { NoiseModel } from '../../operators/noise-model.js';
import { centreCrop } from '../../operators/resize.js';
import { solverNames } from '../../solvers/inner-solver.js';
import { describeMethod, loadRegularizer } from '../catalogue.js';
import type { JobContext } from '../job.js';
import { noiseModelOption, weighingFor } from '../noise.js';
import { defaultTolerance, guideTolerance, usualTolerance } from './accuracy.js';
import { fitToScan } from './auto-weight.js';
import { solvedGeometry } from './extent.js';
import { paced, showing, type ProgressHook } from './progress.js';
import { directImages, reconstructBatch, usesLbfgs, type Tuned } from './reconstructor.js';
import { subjectDoubts, type KnownOfSubject } from './subject.js';

export const methodOptions = z
  .object({
    weight: z
      .union([z.enum(['auto', 'trained']), z.number().positive()], { error: 'give auto, trained or a positive number' })
      .describe(
        'γ, how strongly to regularize: a number, trained, or auto to fit it to the scan. By default, trained where the scan is like the training, else auto.',
      ),
    intensity: z
      .number()
      .positive()
      .describe("The scan's value that the regularizer sees as 1. An automatic weight fits this too."),
    subject: subjectSchema.describe(
      "What the scan shows, so that a regularizer for something else is warned of. By default patients for a medical scanner's data, and materials for any other measured scan.",
    ),
    noiseModel: noiseModelOption,
    filter: z.enum(fbpFilters).describe("FBP's filter. By default ram-lak; hann gives less noise and less detail."),
    textbookFbp: z
      .boolean()
      .describe(
        "FBP passes the detector's whole band even where pixels are wider than bins, and does not weight an offset detector.",
      ),
    nonnegative: z.boolean().describe('Allow no negative values in the image.'),
    tolerance: z
      .number()
      .positive()
      .describe(
        `The root-mean-square distance from the exact solution at which to stop, within the field of view and for images in [0, 1]. By default ${usualTolerance}, or ${guideTolerance} for a guided model.`,
      ),
    maxIterations: z
      .int()
      .min(1)
      .describe(
        'The most iterations for a slice. By default 5000, or fewer with a warning where the scan leaves the image open, as a limited angle does.',
      ),
    solver: z.enum(solverNames).describe('By default lbfgs for smooth regularizers, and pdhg for total variation.'),
  })
  .partial();

export type MethodOptions = z.infer<typeof methodOptions>;

/** What was used. */
export interface MethodSummary {
  /** As it was asked for: `fbp`, a built-in name or a path. */
  readonly regularizer: string;
  readonly model: string;
  readonly weight?: 'trained' | 'auto' | 'given';
  readonly gamma?: number;
  readonly intensity?: number;
  readonly noiseModel?: NoiseModel;
}

export interface MethodHooks {
  /** Called a few times a second while a solver works, with images on the scan's grid and in the scan's units. */
  readonly onProgress?: ProgressHook;
  /** A guided model shows it the mean of Λ over its filters. */
  onGuidance?(guidance: Stack): void;
}

export interface PreparedMethod {
  readonly summary: MethodSummary;
  /** How many trained numbers it has. */
  readonly parameters: number;
  reconstruct(measurements: Stack, hooks?: MethodHooks): Promise<Stack>;
}

/** What a method needs to know of a scan. `sample` gives a slice from its middle. */
export interface ScanToFit extends KnownOfSubject, Pick<Scan, 'countsPhotons' | 'objectWidth'> {
  sample(): Promise<Stack>;
}

type Context = Pick<JobContext, 'note' | 'warn' | 'progress' | 'breathe'>;

/** Undefined for FBP. Call it before any long work, so that a wrong name is reported at once. */
export async function regularizerNamed(name: string): Promise<Regularizer | undefined> {
  return name === 'fbp' ? undefined : loadRegularizer(name);
}

/** A regularizer that has been read, under the name by which it was asked for. FBP has none. */
export interface NamedMethod {
  readonly name: string;
  readonly regularizer?: Regularizer;
}

export async function methodNamed(name: string): Promise<NamedMethod> {
  return { name, regularizer: await regularizerNamed(name) };
}

/** Its projector lasts as long as `scope`. While the weight is fitted, `onProgress` is shown the scan's sample. */
export async function prepareMethod(
  scope: Scope,
  method: string | NamedMethod,
  scan: ScanToFit,
  options: MethodOptions,
  context: Context,
  { onProgress: onFitting }: Pick<MethodHooks, 'onProgress'> = {},
): Promise<PreparedMethod> {
  const { backend } = scope;
  const { geometry } = scan;
  const { name, regularizer } = typeof method === 'string' ? await methodNamed(method) : method;
  if (!regularizer) {
    const reconstruct = async (measurements: Stack) => {
      const images = directImages(backend, { geometry }, measurements, options);
      return options.nonnegative ? { ...images, data: images.data.map((value) => Math.max(value, 0)) } : images;
    };
    return { summary: { regularizer: name, model: geometry ? 'fbp' : 'noisy' }, parameters: 0, reconstruct };
  }

  const { setup, model } = regularizer;
  const { title, hasWeight, parameters } = describeMethod(methodOf(regularizer));
  if (regularizer.formula !== methodOf(regularizer).model?.custom?.fingerprint)
    context.warn(
      `${name} was trained with another formula than the model "${model}" has now. Restore its file, or train again.`,
    );
  for (const doubt of subjectDoubts(name, regularizer, scan, options.subject)) context.warn(doubt);
  const settings = { ...options, report: () => context.breathe() };
  const { noiseModel, notes, weigh } = weighingFor(scan, options.noiseModel);
  if (hasWeight) for (const note of notes) context.note(note);
  // A regularizer that was trained on this very geometry was trained with all its bins.
  const joinsBins = hasWeight && noiseModel !== 'unweighted' && !hasGeometryOf(scan, setup);
  const joined = joinsBins && geometry ? binsToJoin(geometry) : 1;
  const widened = solvedGeometry(scan);
  const detector = widened && joined > 1 ? binned(widened, joined) : undefined;
  if (detector)
    context.note(
      `Joined each ${joined} bins, which are narrower than the pixels. --noise-model unweighted takes the rays as they are.`,
    );
  const solvedOn = detector?.geometry ?? widened;
  const raysOf = (measurements: Stack) => detector?.reduce(weigh(measurements)) ?? weigh(measurements);
  const cropped = (images: Stack) => (geometry ? centreCrop(images, geometry.rows, geometry.columns) : images);
  const weight = options.weight ?? (isLikeTraining(scan, setup) ? 'trained' : 'auto');
  if (!hasWeight && typeof weight === 'number') throw new InputError(`${title} has no weight. Leave out --weight.`);
  if (!hasWeight && !hasGeometryOf(scan, setup)) {
    context.warn(`${name} is a network that was trained for another geometry. Its result may be poor.`);
  }
  let tuned: Tuned = {
    regularizer,
    gamma: typeof weight === 'number' ? weight : regularizer.gamma,
    intensity: options.intensity ?? setup?.intensity ?? 1,
  };
  if (weight === 'auto') {
    context.progress('Fitting the weight', 0, 1);
    const onProgress = paced((progress) => {
      context.progress('Fitting the weight', progress.done, 1);
      showing(cropped, onFitting)?.(progress);
    });
    const fitted = await fitToScan(backend, solvedOn, raysOf(await scan.sample()), regularizer, {
      ...settings,
      isSimulated: Boolean(scan.simulation),
      onProgress,
    });
    tuned = { ...fitted, gamma: fitted.gamma * joined };
    const flags = [hasWeight && `--weight ${rounded(tuned.gamma)}`, `--intensity ${rounded(tuned.intensity)}`];
    context.note(`Fitted ${name} to this scan: ${flags.filter(Boolean).join(' ')}.`);
  }

  const variational = methodOf(regularizer).model;
  const forward = createForward(scope, solvedOn, {
    rough: !variational || usesLbfgs(variational, regularizer, options),
  });
  // Joining bins shrinks the data term, and R must shrink with it for γ to keep its meaning.
  const solved = { ...tuned, gamma: tuned.gamma / joined };
  let warned = false;
  const reconstruct: PreparedMethod['reconstruct'] = async (measurements, { onProgress, onGuidance } = {}) => {
    const { images, error } = await reconstructBatch(backend, forward, raysOf(measurements), solved, {
      ...settings,
      onProgress: showing(cropped, onProgress && paced(onProgress)),
      onGuidance: onGuidance && ((guidance) => onGuidance(cropped(guidance))),
    });
    if (error > 2 * (options.tolerance ?? defaultTolerance(variational)) && !warned) {
      context.warn(
        `${name} stopped at an estimated error of ${rounded(error)}, above the tolerance. To go on for longer, give --max-iterations ${2 * (options.maxIterations ?? 5000)}.`,
      );
      warned = true;
    }
    return cropped(images);
  };
  const { gamma, intensity } = tuned;
  const source = typeof weight === 'number' ? 'given' : weight;
  return {
    summary: { regularizer: name, model, intensity, ...(hasWeight && { weight: source, gamma, noiseModel }) },
    parameters,
    reconstruct,
  };
}

/** Training on a part of an object solves on a wider grid, and records that one. */
function hasGeometryOf(scan: ScanToFit, setup?: Setup): boolean {
  return [scan.geometry, solvedGeometry(scan)].some((geometry) => sameGeometry(geometry, setup?.geometry));
}

function isLikeTraining(scan: ScanToFit, setup?: Setup): boolean {
  const { simulation } = scan;
  if (!setup || !hasGeometryOf(scan, setup)) return false;
  if (!simulation) return setup.scaling === 'measured';
  return (
    simulation.scale === setup.scaling &&
    !simulation.photons &&
    Math.abs(simulation.noise - setup.noise) <= 0.02 * setup.noise
  );
}

/** To five digits, which a trip through float32 keeps. */
function sameGeometry(a?: Geometry, b?: Geometry): boolean {
  if (!a || !b) return a === b;
  const numbers = ({ rows, columns, pixelSize, bins, binSize, axisOffset, fan, angles }: Geometry) => [
    rows,
    columns,
    pixelSize,
    bins,
    binSize,
    axisOffset,
    fan?.sourceDistance ?? 0,
    fan?.detectorDistance ?? 0,
    ...angles,
  ];
  const [first, second] = [numbers(a), numbers(b)];
  const close = (value: number, i: number) => Math.abs(value - second[i]) <= 1e-5 * Math.abs(value);
  return isDeepStrictEqual([a.fan?.detector, first.length], [b.fan?.detector, second.length]) && first.every(close);
}
