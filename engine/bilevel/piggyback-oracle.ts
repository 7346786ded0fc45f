/** MAID's oracle for a set of training pairs: L(θ) is the mean over the slices of the loss ℓ(x̂(θ)). */
import type { Tensor } from '../backend/backend.js';
import { download, Scope } from '../backend/scope.js';
import { batchesOf, mean, range, sum } from '../core/numbers.js';
import { unflatten } from '../core/parameters.js';
import { subStack, type Stack } from '../core/stack.js';
import { addThetaGradient, emptyTheta, penaltyOn, type Model, type Weights } from '../models/model.js';
import { firstGuess } from '../operators/forward.js';
import { innerSolver, type SolverName } from '../solvers/inner-solver.js';
import { dataTermOf, type DataTerm, type Penalty } from '../solvers/problem.js';
import type { SolverActivity, StoppingRule } from '../solvers/stopping.js';
import { lossOf, someOf, type Loss, type Pairs } from './loss.js';
import { estimateModulus, guessedModulus, provenModulus } from './modulus.js';
import { boundSquaredLoss, type LossBounds, type Oracle, type Point } from './oracle.js';

/** A guided model also needs the first reconstructions. */
export type GuidedPairs = Pairs & { readonly guides?: Stack };

export type Phase = 'lower level' | 'adjoint' | 'modulus';

export interface OracleSetup {
  readonly model: Model;
  readonly gamma: number;
  readonly w: number;
  /** μ_g. */
  readonly ridge: number;
  readonly solver: SolverName;
  /** Slices solved together. Only so many need a solver's working memory at once. */
  readonly batchSize: number;
  readonly maxIterations: number;
  /** The plain piggyback: every solve runs `maxIterations`, with no stopping test. */
  readonly fixedIterations?: boolean;
  report?(phase: Phase, activity: SolverActivity): Promise<void>;
}

interface Batch {
  readonly data: DataTerm;
  readonly loss: Loss;
  readonly guide?: Tensor;
  /** Solver states. */
  current: Tensor[];
  trial?: Tensor[];
  adjoint?: Tensor[];
}

interface PointState {
  readonly weights: Weights;
  /** One for each batch. */
  readonly penalties: readonly Penalty[];
  /** Holds what they store. */
  readonly scope: Scope;
  /** The last solve, which answers any request that is no tighter. */
  solved?: { readonly loss: LossBounds; readonly epsilon: number };
}

export class PiggybackOracle implements Oracle {
  /** Operator evaluations so far, summed over the slices. */
  evaluations = 0;
  /** Turns the lower level's residual into ε. */
  modulus: number;
  /** Turns the adjoint's residual into δ. It is never measured, so δ keeps its meaning through a run. */
  readonly adjointModulus: number;
  readonly certified: boolean;
  readonly slices: number;
  private readonly batches: Batch[] = [];
  private readonly points: Record<Point, PointState>;

  /** Its tensors last as long as `scope`. */
  constructor(
    private readonly scope: Scope,
    private readonly setup: OracleSetup,
    private readonly sets: readonly GuidedPairs[],
    theta: Float64Array,
  ) {
    const { batchSize } = setup;
    this.slices = sum(sets.map(({ measurements }) => measurements.slices));
    for (const set of sets) {
      for (const [first, count] of batchesOf(set.measurements.slices, batchSize))
        this.batches.push({ ...this.upload(scope, set, first, count), current: [] });
    }
    const [current, trial] = range(2).map(() => scope.own(new Scope(scope.backend)));
    const first = this.pointAt(current, theta);
    this.points = { current: first, trial: { ...first, scope: trial } };
    for (const batch of this.batches) {
      const [x] = (batch.current = this.newState(batch));
      if (batch.guide) x.set(batch.guide);
      else firstGuess(batch.data.forward, batch.data.measurements, x);
    }
    const proven = sets.map(({ forward }) => provenModulus(forward, setup.ridge, first.penalties[0]));
    this.certified = !proven.includes(undefined) && (setup.model.custom?.convexity ?? 'convex') === 'convex';
    this.adjointModulus = Math.min(...sets.map(({ forward }, i) => proven[i] ?? guessedModulus(forward)));
    // A proven modulus bounds ‖x − x̂‖, and the loss magnifies that by at most the root of its curvature.
    const curvature = this.certified ? Math.max(...this.batches.map(({ loss }) => loss.curvature)) : 1;
    this.modulus = this.adjointModulus / Math.sqrt(curvature);
  }

  propose(theta: Float64Array): void {
    this.points.trial = this.pointAt(this.points.trial.scope, theta);
    for (const batch of this.batches) {
      batch.trial ??= this.newState(batch);
      batch.trial.forEach((tensor, i) => tensor.set(batch.current[i]));
    }
  }

  accept(): void {
    const { points } = this;
    [points.current, points.trial] = [points.trial, points.current];
    for (const batch of this.batches) [batch.current, batch.trial] = [this.stateOf(batch, 'trial'), batch.current];
  }

  async solve(point: Point, epsilon: number): Promise<LossBounds> {
    const state = this.points[point];
    if (state.solved && (epsilon >= state.solved.epsilon || state.solved.loss.atFloor)) return state.solved.loss;
    const errors: number[] = [];
    for (const batch of this.batches) {
      const solved = await this.solverFor(batch, point).solve(
        this.stateOf(batch, point),
        this.rule('lower level', epsilon),
      );
      this.evaluations += sum(solved.evaluations);
      errors.push(...solved.errors);
    }
    // Each slice is bounded with the accuracy that it reached.
    const losses = this.sliceLosses(point);
    const bounds = losses.map((loss, slice) => boundSquaredLoss(loss, errors[slice]));
    const loss = {
      value: mean(losses),
      lower: mean(bounds.map(({ lower }) => lower)),
      upper: mean(bounds.map(({ upper }) => upper)),
      atFloor: this.setup.fixedIterations === true || mean(errors) > 1.2 * epsilon,
    };
    state.solved = { loss, epsilon };
    return loss;
  }

  async hypergradient(delta: number): Promise<Float64Array> {
    const { model } = this.setup;
    const gradient = emptyTheta(model);
    for (const batch of this.batches) {
      const { current, loss } = batch;
      const solver = this.solverFor(batch, 'current');
      batch.adjoint ??= this.newState(batch);
      const solved = await solver.solveAdjoint(
        current,
        loss.gradient(current[0]),
        batch.adjoint,
        this.rule('adjoint', delta),
      );
      this.evaluations += sum(solved.evaluations);
      addThetaGradient(
        this.scope.backend,
        model,
        solver.hypergradient(current, batch.adjoint),
        gradient,
        1 / this.slices,
      );
    }
    return gradient;
  }

  /** Estimates μ anew on the first two slices, unless it is proven or the model has no Hessian. */
  async measureModulus(): Promise<void> {
    if (this.certified) return;
    using scope = new Scope(this.scope.backend);
    const count = Math.min(2, this.batches[0].current[0].shape.slices);
    const { data, loss, guide } = this.upload(scope, this.sets[0], 0, count);
    const { smooth, curvature } = penaltyOn(scope, this.setup.model, this.points.current.weights, guide);
    if (!smooth) return;
    const x = scope.upload(subStack(download(this.batches[0].current[0]), 0, count));
    const measured = await estimateModulus(data, { smooth, curvature }, loss, x, this.rule('modulus', 0).report);
    this.evaluations += sum(measured.evaluations);
    this.modulus = measured.modulus;
    this.points.current.solved = undefined;
  }

  /** ℓ of each slice. */
  sliceLosses(point: Point = 'current'): number[] {
    return this.batches.flatMap((batch) => batch.loss.values(this.stateOf(batch, point)[0]));
  }

  /** The root mean square of ‖∇ℓ‖ over the slices. */
  lossSlope(): number {
    const squared = ({ loss, current: [x] }: Batch) =>
      x.backend.evaluate({ sums: [loss.gradient(x).squared()] }).sums[0];
    return Math.sqrt(mean(this.batches.flatMap(squared)));
  }

  /** The first slice's reconstruction. */
  firstImage(): Stack {
    return subStack(download(this.batches[0].current[0]), 0);
  }

  /** The solutions and adjoints that the next solves start from, by names that a checkpoint can keep. */
  warmStarts(): Record<string, Tensor> {
    const named = this.batches.flatMap((batch, index) =>
      Object.entries({ solution: batch.current, adjoint: (batch.adjoint ??= this.newState(batch)) }).flatMap(
        ([kind, state]) => state.map((tensor, block) => [`batch${index}.${kind}${block}`, tensor] as const),
      ),
    );
    return Object.fromEntries(named);
  }

  /** The last solve of the current point, which a checkpoint must keep for a resumed run to do the same work. */
  get lastSolve(): PointState['solved'] {
    return this.points.current.solved;
  }

  set lastSolve(solved: PointState['solved']) {
    this.points.current.solved = solved;
  }

  private upload(scope: Scope, set: GuidedPairs, first: number, count: number): Omit<Batch, 'current'> {
    const part = someOf(set, first, count);
    return {
      data: dataTermOf(scope, part.forward, part.measurements, { ridge: this.setup.ridge }),
      loss: lossOf(scope, part),
      guide: set.guides && scope.upload(subStack(set.guides, first, count)),
    };
  }

  /** It takes the place of the point that `scope` held. */
  private pointAt(scope: Scope, theta: Float64Array): PointState {
    const { model, gamma, w } = this.setup;
    const weights = { parameters: unflatten(model.shapes, theta), gamma, w };
    scope.dispose();
    return { scope, weights, penalties: this.batches.map(({ guide }) => penaltyOn(scope, model, weights, guide)) };
  }

  private stateOf(batch: Batch, point: Point): Tensor[] {
    const state = batch[point];
    if (!state) throw new RangeError('No trial point has been proposed.');
    return state;
  }

  /** Λ makes R's stiffness jump from pixel to pixel and move during a solve, which only the ramp metric copes with. */
  private solverFor(batch: Batch, point: Point) {
    const penalty = this.points[point].penalties[this.batches.indexOf(batch)];
    return innerSolver(this.setup.solver, batch.data, penalty, { ramp: batch.guide !== undefined });
  }

  private newState(batch: Batch): Tensor[] {
    return this.solverFor(batch, 'current')
      .stateShapes()
      .map((shape) => this.scope.zeros(shape));
  }

  private rule(phase: Phase, tolerance: number): StoppingRule {
    const { maxIterations, fixedIterations, report } = this.setup;
    return {
      tolerance,
      modulus: phase === 'adjoint' ? this.adjointModulus : this.modulus,
      maxIterations,
      fixed: fixedIterations,
      report: report && ((activity) => report(phase, activity)),
    };
  }
}
