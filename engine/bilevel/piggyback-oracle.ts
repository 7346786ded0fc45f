/** MAID's oracle for a set of training pairs: L(θ) is the mean over the slices of ½‖x̂(θ) − x*‖². */
import type { Tensor } from '../backend/backend.js';
import { download, Scope } from '../backend/scope.js';
import { batchesOf, mean, sum } from '../core/numbers.js';
import { unflatten } from '../core/parameters.js';
import { subStack, type Stack } from '../core/stack.js';
import { addThetaGradient, emptyTheta, type Model } from '../models/model.js';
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
  /** Solver states. */
  current: Tensor[];
  trial?: Tensor[];
  adjoint?: Tensor[];
}

interface PointState {
  readonly penalty: Penalty;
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
    const current = this.pointAt(theta);
    const proven = sets.map(({ forward }) => provenModulus(forward, ridge, current.penalty));
    this.points = { current, trial: current };
    this.certified = !proven.includes(undefined);
    this.modulus = Math.min(...sets.map(({ forward }, i) => proven[i] ?? guessedModulus(forward)));
    this.slices = sum(sets.map(({ truth }) => truth.slices));
    for (const { forward, measurements, truth } of sets) {
      for (const [first, count] of batchesOf(truth.slices, batchSize)) {
        const data = dataTermOf(scope, forward, subStack(measurements, first, count), { ridge });
        const state = this.newState(data);
        firstGuess(forward, data.measurements, state[0]);
        this.batches.push({ data, truth: scope.upload(subStack(truth, first, count)), current: state });
      }
    }
  }

  propose(theta: Float64Array): void {
    this.points.trial = this.pointAt(theta);
    for (const batch of this.batches) {
      batch.trial ??= this.newState(batch.data);
      batch.trial.forEach((tensor, i) => tensor.set(batch.current[i]));
    }
  }

  accept(): void {
    this.points.current = this.points.trial;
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
      batch.adjoint ??= this.newState(batch.data);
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
    const { smooth } = this.points.current.penalty;
    if (this.certified || !smooth) return;
    using scope = new Scope(this.scope.backend);
    const [{ data, truth, current }] = this.batches;
    const few = (tensor: Tensor) => scope.upload(subStack(download(tensor), 0, Math.min(2, tensor.shape.slices)));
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
      Object.entries({ solution: batch.current, adjoint: (batch.adjoint ??= this.newState(batch.data)) }).flatMap(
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

  private pointAt(theta: Float64Array): PointState {
    const { model, gamma, w } = this.setup;
    return { penalty: model.penalty({ parameters: unflatten(model.shapes, theta), gamma, w }) };
  }

  private stateOf(batch: Batch, point: Point): Tensor[] {
    const state = batch[point];
    if (!state) throw new RangeError('No trial point has been proposed.');
    return state;
  }

  private solverFor({ data }: Pick<Batch, 'data'>, point: Point) {
    return innerSolver(this.setup.solver, data, this.points[point].penalty);
  }

  private newState(data: DataTerm): Tensor[] {
    return this.solverFor({ data }, 'current')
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
