/** Many cheap steps on small crops, each along an inexact hypergradient of one batch. Nothing is proven here. */
import { z } from 'zod';
import type { Tensor } from '../../backend/backend.js';
import { pixelIndex, type Expression } from '../../backend/expression.js';
import { Scope } from '../../backend/scope.js';
import { constraintsOf } from '../../bilevel/model-constraints.js';
import { descend } from '../../bilevel/optimiser.js';
import { mean, norm, range, sum } from '../../core/numbers.js';
import { partsOf, unflatten } from '../../core/parameters.js';
import { Random } from '../../core/random.js';
import type { Checkpoint } from '../../storage/run/checkpoints.js';
import { addThetaGradient, emptyTheta, penaltyOn, type Model } from '../../models/model.js';
import { innerSolver } from '../../solvers/inner-solver.js';
import { dataTermOf, type DataTerm } from '../../solvers/problem.js';
import { DivergenceError } from '../../solvers/stopping.js';
import { Reconstruction } from '../reconstruction/reconstructor.js';
import { cropMaker, cropsInBatch } from './crops.js';
import type { Settings } from './settings.js';
import type { Handover, Stage } from './stage.js';
import { storedState, tensorArrays, vectorSchema, type Workbench } from './trainer.js';

const stateSchema = z.object({
  stage: z.literal('crops'),
  /** Steps of the optimiser so far. */
  taken: z.int(),
  evaluations: z.number(),
  optimiser: z.object({ theta: vectorSchema, mean: vectorSchema, square: vectorSchema }),
  /** θ over the last steps. While the steps are long, it is a far better model than any one of them. */
  average: vectorSchema,
  /** The size of each array's numbers at the start, to which its steps are in proportion. */
  scales: z.record(z.string(), z.number()),
  /** A running mean of the gradient's length. */
  usualSlope: z.number(),
});

/** A round of so many steps is one line of the trace and one checkpoint. */
const stepsInRound = 48;

const averagedSteps = 24;

/** Of each solve. It starts where the same batch's last one ended. */
const iterations = { lower: 20, adjoint: 12 };

/** A crop's rim is an edge that its slice does not have, so errors within this many pixels of it count little. */
const rim = { width: 6, weight: 0.05 };

/** The rest of a limit is kept for MAID on all slices. */
const mostShare = 0.85;

export function cropRounds({ cropSteps = 0 }: Settings): number {
  return Math.ceil(cropSteps / stepsInRound);
}

interface Batch {
  readonly data: DataTerm;
  readonly truth: Tensor;
  readonly gamma: number;
  /** The solution, its adjoint, and for a guided model the first reconstruction. */
  readonly tensors: { readonly x: Tensor; readonly X: Tensor; readonly g?: Tensor };
}

export class CropStage implements Stage {
  /** Each is made when its first turn comes. */
  private readonly batches: Batch[] = [];
  private readonly makeCrops: ReturnType<typeof cropMaker>;
  private readonly batchCount: number;
  private readonly state: z.output<typeof stateSchema>;

  constructor(
    private readonly scope: Scope,
    private readonly bench: Workbench,
    private readonly model: Model,
    { theta, evaluations }: Handover,
  ) {
    this.makeCrops = cropMaker(scope, bench.data, bench.settings);
    this.batchCount = Math.ceil((bench.settings.crops ?? 1) / cropsInBatch);
    const scales = Object.entries(partsOf(model.shapes, theta)).map(([name, { data }]) => [
      name,
      Math.max(norm(data) / Math.sqrt(data.length), 0.1),
    ]);
    const optimiser = { theta: theta.slice(), mean: emptyTheta(model), square: emptyTheta(model) };
    this.state = {
      stage: 'crops',
      taken: 0,
      evaluations,
      optimiser,
      average: theta.slice(),
      scales: Object.fromEntries(scales),
      usualSlope: 0,
    };
  }

  static async resume(scope: Scope, bench: Workbench, model: Model, checkpoint: Checkpoint): Promise<CropStage> {
    const { trainer } = storedState(z.object({ trainer: stateSchema }), checkpoint);
    const stage = new CropStage(scope, bench, model, { ...trainer.optimiser, evaluations: 0 });
    Object.assign(stage.state, trainer);
    for (const index of range(Math.min(trainer.taken, stage.batchCount)))
      stage.batches.push(stage.openBatch(index).batch);
    for (const [name, tensor] of stage.namedTensors()) tensor.write((await checkpoint.arrays.read(name)).data);
    return stage;
  }

  get step(): number {
    return Math.ceil(this.state.taken / stepsInRound) - cropRounds(this.bench.settings);
  }

  get evaluations(): number {
    return this.state.evaluations;
  }

  ended() {
    return this.step === 0 || this.bench.shareUsed() > mostShare ? 'finished' : undefined;
  }

  async advance(): Promise<void> {
    const { cropSteps = 0, crops = 0 } = this.bench.settings;
    const losses = [];
    while (losses.length < stepsInRound && this.state.taken < cropSteps) losses.push(await this.descend());
    const learningRate = this.rate(this.state.taken - 1);
    this.bench.record({
      type: 'crops',
      step: this.step,
      loss: mean(losses),
      learningRate,
      crops,
      taken: this.state.taken,
    });
  }

  best() {
    return { theta: this.state.average };
  }

  handover(): Handover {
    const [theta, { square }] = [this.state.average, this.state.optimiser];
    // Adam's own metric. The floor keeps numbers that no gradient has reached from taking over.
    const floor = 1e-2 * mean(square.map(Math.sqrt)) || 1;
    return { theta, evaluations: this.evaluations, metric: square.map((value) => 1 / (Math.sqrt(value) + floor)) };
  }

  checkpoint() {
    return { state: { trainer: this.state }, arrays: tensorArrays(this.namedTensors()) };
  }

  /** It rises over the first twentieth of the steps, and falls to 0 over the last two thirds. */
  private rate(taken: number): number {
    const { cropSteps = 1, learningRate = 0 } = this.bench.settings;
    const progress = (taken + 0.5) / cropSteps;
    return learningRate * Math.min(20 * progress, 1, 1.5 * (1 - progress));
  }

  /** One step. Returns the batch's loss, scaled to a slice's pixels. */
  private async descend(): Promise<number> {
    const { state, model, batchCount } = this;
    const { seed } = this.bench.settings;
    if (state.taken < batchCount) this.batches.push(await this.startBatch(state.taken));
    const pass = Math.floor(state.taken / batchCount);
    const order = pass === 0 ? range(batchCount) : new Random(seed, 2 ** 31 + pass).shuffled(range(batchCount));
    const { loss, gradient } = await this.hypergradient(this.batches[order[state.taken % batchCount]]);

    const { project, restrict } = constraintsOf(model);
    const direction = restrict(gradient, state.optimiser.theta, gradient);
    const slope = norm(direction);
    if (!Number.isFinite(slope))
      throw new DivergenceError('The descent on crops diverged. Give a smaller --learning-rate.');
    // One odd batch must not undo many steps.
    const clipped = Math.min(slope, 2 * state.usualSlope || slope);
    state.usualSlope = 0.95 * (state.usualSlope || clipped) + 0.05 * clipped;
    const rate = this.rate(state.taken);
    descend(
      model.shapes,
      state.optimiser,
      direction.map((value) => (value * clipped) / (slope || 1)),
      ++state.taken,
      (array) => rate * state.scales[array],
    );
    state.optimiser.theta.set(project(state.optimiser.theta));
    const share = 1 / Math.min(1 + state.taken / 8, averagedSteps);
    state.average = state.average.map((value, i) => value + share * (state.optimiser.theta[i] - value));
    return loss;
  }

  /** Of the logarithm of the batch's loss, so that batches of every dose count alike. */
  private async hypergradient({ data, truth, gamma, tensors: { x, X, g } }: Batch) {
    const { model, bench } = this;
    const { backend } = this.scope;
    using scope = new Scope(backend);
    const weights = { parameters: unflatten(model.shapes, this.state.optimiser.theta), gamma, w: bench.settings.w };
    const solver = innerSolver('lbfgs', data, penaltyOn(scope, model, weights, g));
    const rule = (maxIterations: number) => ({ tolerance: 0, modulus: 1, maxIterations, fixed: true });
    const solved = await solver.solve([x], rule(iterations.lower));
    const lossGradient = x.minus(truth).times(rimWeights(x.shape.rows));
    const adjoint = await solver.solveAdjoint([x], lossGradient, [X], rule(iterations.adjoint));
    const loss = sum(backend.evaluate({ sums: [lossGradient.times(x.minus(truth))] }).sums[0]) / 2;
    const gradient = emptyTheta(model);
    addThetaGradient(backend, model, solver.hypergradient([x], [X]), gradient, 1 / (loss || 1));
    this.spend(x, sum(solved.evaluations) + sum(adjoint.evaluations));
    await bench.report('epoch');
    return { loss: loss / cropsInBatch / this.shareOfSlice(x), gradient };
  }

  private openBatch(index: number) {
    const { scope, model } = this;
    const crops = this.makeCrops(index);
    const { forward, measurements, gamma } = crops;
    const truth = scope.upload(crops.truth);
    const tensors = {
      x: scope.zeros(truth.shape),
      X: scope.zeros(truth.shape),
      ...(model.guide && { g: scope.zeros(truth.shape) }),
    };
    const data = dataTermOf(scope, forward, measurements, { ridge: this.bench.settings.ridge });
    return { crops, batch: { data, truth, gamma, tensors } };
  }

  /** With x at a first solution. */
  private async startBatch(index: number): Promise<Batch> {
    const { crops, batch } = this.openBatch(index);
    const { x, g } = batch.tensors;
    const { model } = this;
    const weights = {
      parameters: unflatten(model.shapes, this.state.optimiser.theta),
      gamma: batch.gamma,
      w: this.bench.settings.w,
    };
    using scope = new Scope(this.scope.backend);
    const reconstruction = new Reconstruction(scope, crops.forward, crops.measurements);
    x.set(await reconstruction.solveRoughly(model, weights));
    g?.set(x);
    this.spend(x, reconstruction.evaluations);
    return batch;
  }

  private namedTensors(): [string, Tensor][] {
    return this.batches.flatMap(({ tensors }, index) =>
      Object.entries(tensors).map(([name, tensor]): [string, Tensor] => [`crops${index}.${name}`, tensor]),
    );
  }

  private shareOfSlice({ shape }: Tensor): number {
    const { rows, columns } = this.bench.data.training[0].truth;
    return (shape.rows * shape.columns) / (rows * columns);
  }

  private spend(crops: Tensor, evaluations: number): void {
    this.state.evaluations += evaluations * this.shareOfSlice(crops);
  }
}

function rimWeights(side: number): Expression {
  const width = Math.min(rim.width, Math.floor(side / 8));
  const [down, across] = (['row', 'column'] as const).map((axis) => {
    const fromMiddle = pixelIndex(axis).minus((side - 1) / 2);
    return fromMiddle.squared();
  });
  return down
    .atLeast(across)
    .minus((side / 2 - width) ** 2)
    .ifPositive(rim.weight, 1);
}
