/** The engine on arrays in memory, for scripts. */
import type { Expression } from '../backend/expression.js';
import { download, type Scope } from '../backend/scope.js';
import { InputError } from '../core/errors.js';
import { geometrySchema, type Geometry } from '../core/geometry.js';
import { batchesOf } from '../core/numbers.js';
import { joinStacks, subStack, type Stack } from '../core/stack.js';
import type { Regularizer } from '../storage/regularizer-file.js';
import { methodOf } from '../methods/methods.js';
import { penaltyOn } from '../models/model.js';
import type { FbpFilter } from '../operators/fbp.js';
import { applyForward, imageShape } from '../operators/forward.js';
import { openBackend, type ComputeOptions } from './backends.js';
import { JobContext, parseOptions, type JobHooks } from './job.js';
import { batchSizeOf } from './reconstruction/extent.js';
import { methodOptions, prepareMethod, type MethodOptions, type MethodSummary } from './reconstruction/method.js';
import { directImages } from './reconstruction/reconstructor.js';

/** A guided regularizer also needs its `guide`: the first reconstruction g of each slice. */
type PenaltyOptions = ComputeOptions & { guide?: Stack };

function assertStack(what: string, { slices, rows, columns, data, weights }: Stack, wanted = [rows, columns]): void {
  const shape = `${slices}×${rows}×${columns}`;
  if (
    !(data instanceof Float32Array) ||
    [data, weights ?? data].some(({ length }) => length !== slices * rows * columns)
  )
    throw new InputError(
      `The ${what} are ${shape}, so their data must be a Float32Array of ${slices * rows * columns} values.`,
    );
  if (rows !== wanted[0] || columns !== wanted[1])
    throw new InputError(`The ${what} are ${shape}, but each slice must be ${wanted.join('×')}.`);
}

function assertSinograms(geometry: Geometry, sinograms: Stack): void {
  const { angles, bins } = parseOptions(geometrySchema, geometry);
  assertStack('sinograms', sinograms, [angles.length, bins]);
}

/** The sinograms Ax, without noise. */
export async function project(geometry: Geometry, images: Stack, options: ComputeOptions = {}): Promise<Stack> {
  using scope = await openBackend(options);
  return applyForward(scope.backend, { geometry, projector: scope.own(scope.backend.projector(geometry)) }, images);
}

/** Aᵀu, the exact transpose of `project`. */
export async function backproject(geometry: Geometry, sinograms: Stack, options: ComputeOptions = {}): Promise<Stack> {
  assertSinograms(geometry, sinograms);
  using scope = await openBackend(options);
  const measurements = scope.upload(sinograms);
  const images = scope.zeros(imageShape({ geometry }, measurements));
  scope.own(scope.backend.projector(geometry)).backproject(measurements, images);
  return download(images);
}

export async function fbp(
  geometry: Geometry,
  sinograms: Stack,
  options: ComputeOptions & { filter?: FbpFilter } = {},
): Promise<Stack> {
  assertSinograms(geometry, sinograms);
  using scope = await openBackend(options);
  return directImages(scope.backend, { geometry }, sinograms, parseOptions(methodOptions, options));
}

function formulaOf(
  scope: Scope,
  part: 'value' | 'gradient',
  regularizer: Regularizer,
  images: Stack,
  guide?: Stack,
): Expression {
  const { model } = methodOf(regularizer);
  assertStack('images', images);
  if (guide) assertStack('guides', guide, [images.rows, images.columns]);
  else if (model?.guide) throw new InputError(`A ${model.name} regularizer needs a guide: its first reconstruction.`);
  const smooth = model && penaltyOn(scope, model, regularizer, guide && scope.upload(guide)).smooth;
  if (smooth) return smooth[part](scope.upload(images));
  throw new InputError(`The ${part} of a ${regularizer.model} cannot be computed, only that of a smooth regularizer.`);
}

/** R(x) of each slice, for the regularizers that are a smooth formula in x. */
export async function penaltyValues(
  regularizer: Regularizer,
  images: Stack,
  options: PenaltyOptions = {},
): Promise<number[]> {
  using scope = await openBackend(options);
  return [...scope.backend.evaluate({ sums: [formulaOf(scope, 'value', regularizer, images, options.guide)] }).sums[0]];
}

/** ∇R(x) of each slice, for the same regularizers. */
export async function penaltyGradients(
  regularizer: Regularizer,
  images: Stack,
  options: PenaltyOptions = {},
): Promise<Stack> {
  using scope = await openBackend(options);
  return download(scope.store(formulaOf(scope, 'gradient', regularizer, images, options.guide)));
}

/**
 * `reconstruct` on line integrals as they are, without preparation. Without a geometry it denoises images. A guided
 * regularizer also gives its `guidance`, the mean of Λ over its filters. All rays count alike, unless `noiseModel` is
 * `photons`.
 */
export async function reconstructArrays(
  geometry: Geometry | undefined,
  measurements: Stack,
  regularizer: Regularizer,
  options: MethodOptions & ComputeOptions = {},
  hooks?: JobHooks,
): Promise<MethodSummary & { images: Stack; guidance?: Stack }> {
  if (geometry) assertSinograms(geometry, measurements);
  else assertStack('images', measurements);
  if (!measurements.data.every(Number.isFinite))
    throw new InputError('The measurements hold NaN or infinity. Replace those.');
  const context = new JobContext(hooks);
  using scope = await openBackend(options, context);
  const scan = { geometry, sample: async () => subStack(measurements, Math.floor(measurements.slices / 2)) };
  const settings = { weight: 'auto' as const, ...parseOptions(methodOptions, options) };
  const method = await prepareMethod(scope, { name: regularizer.model, regularizer }, scan, settings, context);
  const [images, maps]: Stack[][] = [[], []];
  for (const [start, count] of batchesOf(measurements.slices, batchSizeOf({ geometry, measurements })))
    images.push(
      await method.reconstruct(subStack(measurements, start, count), { onGuidance: (map) => maps.push(map) }),
    );
  return { ...method.summary, images: joinStacks(images), ...(maps.length > 0 && { guidance: joinStacks(maps) }) };
}
