/** Measurements to images, by any method. */
import type { Backend, Tensor } from '../../backend/backend.js';
import { download, Scope } from '../../backend/scope.js';
import { InputError } from '../../core/errors.js';
import { sum } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import { guessedModulus } from '../../bilevel/modulus.js';
import type { Regularizer } from '../../formats/regularizer-file.js';
import { methodOf } from '../../methods/methods.js';
import type { Model, Weights } from '../../models/model.js';
import { sumChannels } from '../../operators/filters.js';
import { filteredBackprojection, type FbpFilter } from '../../operators/fbp.js';
import { firstGuess, imageShape, type Forward } from '../../operators/forward.js';
import { fastestSolver, innerSolver, type SolverName } from '../../solvers/inner-solver.js';
import { dataTermOf, type DataTerm, type Penalty } from '../../solvers/problem.js';
import type { StoppingRule } from '../../solvers/stopping.js';
import { between, shareOfSolve, showing, type ProgressHook } from './progress.js';

export interface SolveSettings {
  /** On the root-mean-square distance to the minimiser, for images in [0, 1]. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  readonly nonnegative?: boolean;
  readonly solver?: SolverName;
  readonly report?: StoppingRule['report'];
  /** Called after each iteration. */
  readonly onProgress?: ProgressHook;
  /** A guided model shows it the mean of Λ over its filters. */
  onGuidance?(guidance: Stack): void;
}

/** This moves the PSNR of the paper's experiment by about 0.01 dB. */
export const usualTolerance = 5e-4;

/** Training's modulus overstates the error at least fourfold (docs/bounds.md). A reconstruction proves nothing with it. */
const boldness = 3;

const roughIterations = 30;

/** A guide is solved to this many times the usual tolerance, whatever is asked of the result: so it was in training. */
const guideLooseness = 2;

/** One batch's variational problem. It keeps its solution, so a second solve with another weight starts warm. */
export class Reconstruction {
  /** Operator evaluations so far, summed over the slices. */
  evaluations = 0;
  /** The largest distance to the minimiser that the last solve left, in the tolerance's unit. */
  error = Infinity;
  private readonly data: DataTerm;
  private state?: Tensor[];

  constructor(
    private readonly scope: Scope,
    forward: Forward,
    measurements: Stack,
    private readonly settings: SolveSettings = {},
  ) {
    this.data = dataTermOf(scope, forward, measurements, { nonnegative: settings.nonnegative });
  }

  async solve(model: Model, weights: Weights): Promise<Tensor> {
    const { tolerance = usualTolerance, onGuidance, onProgress } = this.settings;
    if (!model.guide) return this.minimise(model.penalty(weights), tolerance, onProgress);
    using scope = new Scope(this.scope.backend);
    const maps = scope.store(
      model.guide.maps(weights, await this.solveRoughly(model, weights, between(0, 0.4, onProgress))),
    );
    onGuidance?.(download(scope.store(sumChannels(maps).over(maps.shape.channels))));
    return await this.minimise(model.penalty(weights, maps), tolerance, between(0.4, 1, onProgress));
  }

  /** A guided model's first reconstruction g, or any other model's result to the same accuracy. */
  solveRoughly(model: Model, weights: Weights, onProgress?: ProgressHook): Promise<Tensor> {
    const { guide } = model;
    const penalty = guide ? guide.model.penalty(guide.weightsIn(weights)) : model.penalty(weights);
    return this.minimise(penalty, guideLooseness * usualTolerance, onProgress);
  }

  private async minimise(penalty: Penalty, tolerance: number, onProgress?: ProgressHook): Promise<Tensor> {
    const { forward, measurements } = this.data;
    const { maxIterations = 5000, report } = this.settings;
    const solver = innerSolver(this.settings.solver ?? fastestSolver(penalty), this.data, penalty);
    const { rows, columns } = imageShape(forward, measurements);
    const rootOfPixels = Math.sqrt(rows * columns);
    const shareOf = shareOfSolve(maxIterations);
    const rule: StoppingRule = {
      tolerance: tolerance * rootOfPixels,
      modulus: (forward.projector ? boldness : 1) * guessedModulus(forward),
      maxIterations,
      report: async (activity) => {
        const [x] = this.state ?? [];
        if (activity.iteration > 2) onProgress?.({ done: shareOf(activity), images: () => download(x) });
        await report?.(activity);
      },
    };
    if (!this.state) {
      this.state = solver.stateShapes().map((shape) => this.scope.zeros(shape));
      firstGuess(forward, measurements, this.state[0]);
      // A solve fits its preconditioner to where it starts, so the noise of the first guess is taken out beforehand.
      if (penalty.smooth)
        this.evaluations += sum(
          (await solver.solve(this.state, { ...rule, maxIterations: Math.min(roughIterations, maxIterations) }))
            .evaluations,
        );
    }
    const [x] = this.state;
    const solved = await solver.solve(this.state, rule);
    this.evaluations += sum(solved.evaluations);
    this.error = Math.max(...solved.errors) / rootOfPixels;
    return x;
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
      directImages(backend, forward, scaled, { filter: 'hann' }),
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
