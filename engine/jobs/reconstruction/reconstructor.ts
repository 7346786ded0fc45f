/** Measurements to images, by any method. */
import type { Backend, Tensor } from '../../backend/backend.js';
import { download, Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import { sum } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import type { Regularizer } from '../../storage/regularizer-file.js';
import { methodOf } from '../../methods/methods.js';
import type { Model, Weights } from '../../models/model.js';
import { sumChannels } from '../../operators/filters.js';
import { filteredBackprojection, type FbpFilter } from '../../operators/fbp.js';
import { createForward, firstGuess, imageShape, type Forward } from '../../operators/forward.js';
import { fastestSolver, innerSolver, type SolverName } from '../../solvers/inner-solver.js';
import { dataTermOf, type DataTerm, type Penalty } from '../../solvers/problem.js';
import type { StoppingRule } from '../../solvers/stopping.js';
import { defaultTolerance, guideTolerance, judgingOf, usualTolerance } from './accuracy.js';
import { coarseGridsOf, resample, resampled } from './coarse-start.js';
import { between, shareOfSolve, showing, type ProgressHook } from './progress.js';

export interface SolveSettings {
  /** On the root-mean-square distance to the minimiser within the field of view, for images in [0, 1]. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  readonly nonnegative?: boolean;
  readonly solver?: SolverName;
  readonly report?: StoppingRule['report'];
  /** Shown the images after each iteration on the full grid. It may end the solve early. */
  suffices?(images: Tensor): boolean;
  /** Called after each iteration. */
  readonly onProgress?: ProgressHook;
  /** A guided model shows it the mean of Λ over its filters. */
  onGuidance?(guidance: Stack): void;
  /** A guided model shows it the first reconstruction g, before the second solve begins. */
  onGuide?(first: Tensor): void;
}

/** A coarse grid cannot hold the image more closely than this. */
const coarseTolerance = 5e-3;

/** The most iterations without the constraint, before a solve with x ≥ 0. */
const freeIterations = 60;

/** The share of a solve's progress that its start stands for. */
const startShare = 0.15;

/** When γ changes, a guided result moves by about this share of what g does. The network makes up for the rest. */
const followsGuide = 1 / 3;

/** L-BFGS needs only a rough ‖A‖, where PDHG's pace depends on it. */
export function usesLbfgs(model: Model, weights: Weights, { solver }: SolveSettings): boolean {
  return (solver ?? fastestSolver(model.penalty(weights))) === 'lbfgs';
}

/** One batch's variational problem. It keeps its solution, so a second solve with another weight starts warm. */
export class Reconstruction {
  /** Operator evaluations so far, summed over the slices. One on a coarse grid counts by its share of the pixels. */
  evaluations = 0;
  /** The largest distance to the minimiser that the last solve left, in the tolerance's unit. */
  error = Infinity;
  private readonly data: DataTerm;
  private state?: Tensor[];
  /** A guided model's g, as the last solve left it. */
  private first?: Tensor;

  constructor(
    private readonly scope: Scope,
    forward: Forward,
    private readonly measurements: Stack,
    private readonly settings: SolveSettings = {},
  ) {
    this.data = dataTermOf(scope, forward, measurements, { nonnegative: settings.nonnegative });
  }

  async solve(model: Model, weights: Weights): Promise<Tensor> {
    const { tolerance = defaultTolerance(model), onGuidance, onProgress } = this.settings;
    if (!model.guide) return this.minimise(model.penalty(weights), tolerance, onProgress);
    using scope = new Scope(this.scope.backend);
    // In a repeated solve, g goes on from the last g, and the result from the last result.
    const ownPart = this.first && this.state && scope.store(this.state[0].minus(this.first.times(followsGuide)));
    if (this.first) this.state?.[0].set(this.first);
    const x = await this.solveRoughly(model, weights, between(0, 0.4, onProgress));
    const first = (this.first = this.first?.set(x) ?? this.scope.store(x));
    if (ownPart) x.set(ownPart.plus(x.times(followsGuide)));
    this.settings.onGuide?.(first);
    const maps = scope.store(model.guide.maps(weights, first));
    onGuidance?.(download(scope.store(sumChannels(maps).over(maps.shape.channels))));
    return await this.minimise(model.penalty(weights, maps), tolerance, between(0.4, 1, onProgress));
  }

  /** A guided model's first reconstruction g, or any other model's result to the same accuracy. */
  solveRoughly(model: Model, weights: Weights, onProgress?: ProgressHook): Promise<Tensor> {
    const { guide } = model;
    const penalty = guide ? guide.model.penalty(guide.weightsIn(weights)) : model.penalty(weights);
    return this.minimise(penalty, guideTolerance, onProgress);
  }

  private async minimise(penalty: Penalty, tolerance: number, onProgress?: ProgressHook): Promise<Tensor> {
    const { data, settings } = this;
    const { maxIterations = 5000, solver: name = fastestSolver(penalty) } = settings;
    const solver = innerSolver(name, data, penalty, { ramp: true });
    if (!this.state) {
      const state = solver.stateShapes().map((shape) => this.scope.zeros(shape));
      await this.start(state[0], name === 'lbfgs' ? penalty : undefined, between(0, startShare, onProgress));
      this.state = state;
      onProgress = between(startShare, 1, onProgress);
    }

    const [x] = this.state;
    const rootOfPixels = Math.sqrt(x.shape.rows * x.shape.columns);
    const isAsked = settings.tolerance !== undefined || settings.maxIterations !== undefined;
    const shareOf = shareOfSolve(maxIterations);
    const solved = await solver.solve(this.state, {
      tolerance: tolerance * rootOfPixels,
      maxIterations,
      ...judgingOf(data, name, isAsked),
      suffices: () => settings.suffices?.(x) ?? false,
      report: async (activity) => {
        if (activity.iteration > 2) onProgress?.({ done: shareOf(activity), images: () => download(x) });
        await settings.report?.(activity);
      },
    });
    this.evaluations += sum(solved.evaluations);
    this.error = Math.max(...solved.errors) / rootOfPixels;
    return x;
  }

  /** Given a penalty and a large enough image, from the solution on coarser grids, or without x ≥ 0. Otherwise from a smooth FBP. */
  private async start(x: Tensor, penalty?: Penalty, onProgress?: ProgressHook): Promise<void> {
    const { forward, measurements } = this.data;
    const grids = forward.geometry ? coarseGridsOf(forward.geometry) : [];
    if (!penalty || grids.length === 0) return firstGuess(forward, measurements, x);

    const { nonnegative, report, maxIterations = Infinity } = this.settings;
    using scope = new Scope(x.backend);
    if (nonnegative) {
      // The solver that keeps x ≥ 0 is many times slower, so it is left only what the constraint changes.
      const settings = { report, maxIterations: Math.min(freeIterations, maxIterations) };
      const free = new Reconstruction(scope, forward, this.measurements, settings);
      x.set(await free.minimise(penalty, usualTolerance, onProgress));
      this.evaluations += free.evaluations;
      return;
    }
    let solution: Tensor | undefined;
    for (const [index, { geometry, reduce, iterations }] of grids.entries()) {
      const coarse = new Reconstruction(
        scope,
        createForward(scope, geometry, { rough: true }),
        reduce(this.measurements),
        {
          report,
          maxIterations: Math.min(iterations, maxIterations),
        },
      );
      const start = scope.zeros(imageShape(coarse.data.forward, measurements));
      if (solution) resample(solution, start);
      else firstGuess(coarse.data.forward, coarse.data.measurements, start);
      coarse.state = [start];
      solution = await coarse.minimise(penalty, coarseTolerance, ({ done }) =>
        onProgress?.({ done: (index + done) / grids.length, images: () => resampled(start, x.shape) }),
      );
      this.evaluations += (coarse.evaluations * geometry.rows * geometry.columns) / (x.shape.rows * x.shape.columns);
      if (index === grids.length - 1) resample(solution, x);
    }
  }
}

/** FBP, or for denoising the noisy images themselves. */
export function directImages(
  backend: Backend,
  forward: Pick<Forward, 'geometry'>,
  measurements: Stack,
  { filter, textbookFbp }: { filter?: FbpFilter; textbookFbp?: boolean } = {},
): Stack {
  if (!forward.geometry) return measurements;
  using scope = new Scope(backend);
  const sinograms = scope.upload(measurements);
  const out = scope.zeros(imageShape(forward, sinograms));
  filteredBackprojection(forward.geometry, sinograms, out, filter, { textbook: textbookFbp });
  return download(out);
}

/** A regularizer, set up for a scan. */
export interface Tuned {
  readonly regularizer: Regularizer;
  readonly gamma: number;
  /** The scan's value that the regularizer sees as 1. */
  readonly intensity: number;
}

export function scaledStack(stack: Stack, factor: number): Stack {
  return factor === 1 ? stack : { ...stack, data: stack.data.map((value) => value * factor) };
}

/** `error` is as a Reconstruction's, and 0 for a network, which solves nothing. */
export async function reconstructBatch(
  backend: Backend,
  forward: Forward,
  measurements: Stack,
  { regularizer, gamma, intensity }: Tuned,
  settings: SolveSettings = {},
): Promise<{ images: Stack; error: number }> {
  const scaled = scaledStack(measurements, 1 / intensity);
  const { title, model, network } = methodOf(regularizer);
  if (network) {
    if (!forward.geometry)
      throw new InputError(`${title} reconstructs CT scans. Choose another regularizer for denoising.`);
    const images = await network(
      backend,
      forward.geometry,
      regularizer.parameters,
      scaled,
      directImages(backend, forward, scaled, { filter: 'hann', textbookFbp: true }),
    );
    if (settings.nonnegative) images.data.forEach((value, i) => (images.data[i] = Math.max(value, 0)));
    return { images: scaledStack(images, intensity), error: 0 };
  }
  using scope = new Scope(backend);
  const reconstruction = new Reconstruction(scope, forward, scaled, {
    ...settings,
    onProgress: showing((images) => scaledStack(images, intensity), settings.onProgress),
  });
  const x = await reconstruction.solve(model, { ...regularizer, gamma });
  return { images: scaledStack(download(x), intensity), error: reconstruction.error };
}
