/** MAID's oracle for a set of training pairs: L(θ) is the mean over the slices of ½‖x̂(θ) − x*‖². */
import type { Tensor } from '../backend/backend.js';
import { download, Scope } from '../backend/scope.js';
import { batchesOf, mean, range, sum } from '../core/numbers.js';
import { unflatten } from '../core/parameters.js';
import { subStack, type Stack } from '../core/stack.js';
import { addThetaGradient, emptyTheta, penaltyOn, type Model, type Weights } from '../models/model.js';
import { firstGuess, type Forward } from '../operators/forward.js';
import { innerSolver, type SolverName } from '../solvers/inner-solver.js';
import { dataTermOf, type DataTerm, type Penalty } from '../solvers/problem.js';
import type { SolverActivity, StoppingRule } from '../solvers/stopping.js';
import { estimateModulus, guessedModulus, provenModulus } from './modulus.js';
import { boundSquaredLoss, type LossBounds, type Oracle, type Point } from './oracle.js';

/** Measurements u of one geometry, and the images x* that they should give. */
export interface Pairs {
  readonly forward: Forward;
  readonly measurements: Stack;
  readonly truth: Stack;
  /** The first reconstructions, which a guided model needs. */
  readonly guides?: Stack;
}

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
  readonly truth: Tensor;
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
  modulus: number;
  readonly certified: boolean;
  readonly slices: number;
  private readonly batches: Batch[] = [];
  private readonly points: Record<Point, PointState>;

  /** Its tensors last as long as `scope`. */
  constructor(
    private readonly scope: Scope,
    private readonly setup: OracleSetup,
    sets: readonly Pairs[],
    theta: Float64Array,
  ) {
    const { ridge, batchSize } = setup;
    this.slices = sum(sets.map(({ truth }) => truth.slices));
    for (const { forward, measurements, truth, guides } of sets) {
      for (const [first, count] of batchesOf(truth.slices, batchSize)) {
        const part = (stack: Stack) => scope.upload(subStack(stack, first, count));
        const data = dataTermOf(scope, forward, subStack(measurements, first, count), { ridge });
        this.batches.push({ data, truth: part(truth), guide: guides && part(guides), current: [] });
      }
    }
    const [current, trial] = range(2).map(() => scope.own(new Scope(scope.backend)));
    const first = this.pointAt(current, theta);
    this.points = { current: first, trial: { ...first, scope: trial } };
    for (const batch of this.batches) {
      const [x] = (batch.current = this.newState(batch));
      if (batch.guide) x.set(batch.guide);
      else firstGuess(batch.data.forward, batch.data.measurements, x);
    }
    const proven = sets.map(({ forward }) => provenModulus(forward, ridge, this.points.current.penalties[0]));
    this.certified = !proven.includes(undefined) && (setup.model.custom?.convexity ?? 'convex') === 'convex';
    this.modulus = Math.min(...sets.map(({ forward }, i) => proven[i] ?? guessedModulus(forward)));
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
      const { current, truth } = batch;
      const solver = this.solverFor(batch, 'current');
      batch.adjoint ??= this.newState(batch);
      const solved = await solver.solveAdjoint(
        current,
        current[0].minus(truth),
        batch.adjoint,
        this.rule('adjoint', delta),
      );
      this.evaluations += sum(solved.evaluations);
      addThetaGradient(truth.backend, model, solver.hypergradient(current, batch.adjoint), gradient, 1 / this.slices);
    }
    return gradient;
  }

  /** Estimates μ anew on the first two slices, unless it is proven or the model has no Hessian. */
  async measureModulus(): Promise<void> {
    if (this.certified) return;
    using scope = new Scope(this.scope.backend);
    const [{ data, truth, guide, current }] = this.batches;
    const few = (tensor: Tensor) => scope.upload(subStack(download(tensor), 0, Math.min(2, tensor.shape.slices)));
    const { smooth } = penaltyOn(scope, this.setup.model, this.points.current.weights, guide && few(guide));
    if (!smooth) return;
    const x = few(current[0]);
    const { report } = this.rule('modulus', 0);
    const measured = await estimateModulus(
      { ...data, measurements: few(data.measurements), weights: data.weights && few(data.weights) },
      smooth,
      x,
      x.minus(few(truth)),
      report,
    );
    this.evaluations += sum(measured.evaluations);
    this.modulus = measured.modulus;
    this.points.current.solved = undefined;
  }

  /** ½‖x − x*‖² of each slice. */
  sliceLosses(point: Point = 'current'): number[] {
    return this.batches.flatMap((batch) => {
      const error = this.stateOf(batch, point)[0].minus(batch.truth);
      return this.scope.backend.evaluate({ sums: [error.squared()] }).sums[0].map((squared) => squared / 2);
    });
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

  private solverFor(batch: Batch, point: Point) {
    return innerSolver(this.setup.solver, batch.data, this.points[point].penalties[this.batches.indexOf(batch)]);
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
      modulus: this.modulus,
      maxIterations,
      fixed: fixedIterations,
      report: report && ((activity) => report(phase, activity)),
    };
  }
}
