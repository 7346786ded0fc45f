/** Many cheap steps on crops or on windows, each along an inexact hypergradient of one batch. Nothing is proven here. */
import { z } from 'zod';
import type { Tensor } from '../../backend/backend.js';
import type { PerSlice } from '../../backend/expression.js';
import { Scope } from '../../backend/scope.js';
import { constraintsOf } from '../../bilevel/model-constraints.js';
import { descend } from '../../bilevel/optimiser.js';
import { dot, mean, norm, sum } from '../../core/numbers.js';
import { partsOf, unflatten } from '../../core/parameters.js';
import type { Checkpoint } from '../../storage/run/checkpoints.js';
import { addThetaGradient, emptyTheta, penaltyOn, type Model } from '../../models/model.js';
import { innerSolver } from '../../solvers/inner-solver.js';
import { DivergenceError } from '../../solvers/stopping.js';
import { Crops } from './crops.js';
import { imageSize } from './data.js';
import type { Settings } from './settings.js';
import type { ProblemSource } from './small-problems.js';
import { lastShare, type Handover, type Stage } from './stage.js';
import { storedState, tensorArrays, vectorSchema, type Workbench } from './trainer.js';
import { Windows } from './windows.js';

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

/** A crop that is all but exact counts no more than one with this share of the batch's mean loss. */
const leastLossShare = 0.05;

export function cropRounds({ cropSteps = 0 }: Settings): number {
  return Math.ceil(cropSteps / stepsInRound);
}

export class CropStage implements Stage {
  private readonly source: ProblemSource;
  private readonly state: z.output<typeof stateSchema>;

  constructor(
    private readonly scope: Scope,
    private readonly bench: Workbench,
    private readonly model: Model,
    { theta, evaluations }: Handover,
  ) {
    const spend = this.spend.bind(this);
    const { scans } = bench.data.withoutTruth ?? {};
    this.source = scans ? new Windows(scope, bench, scans, model, spend) : new Crops(scope, bench, model, spend);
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
    for (const [name, tensor] of stage.source.heldAfter(trainer.taken))
      tensor.write((await checkpoint.arrays.read(name)).data);
    return stage;
  }

  get step(): number {
    return Math.ceil(this.state.taken / stepsInRound) - cropRounds(this.bench.settings);
  }

  get evaluations(): number {
    return this.state.evaluations;
  }

  ended() {
    return this.step === 0 || this.bench.shareUsed() > lastShare ? 'finished' : undefined;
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
    return { state: { trainer: this.state }, arrays: tensorArrays(this.source.heldAfter(this.state.taken)) };
  }

  /** It rises over the first twentieth of the steps, and falls to 0 over the last two thirds. */
  private rate(taken: number): number {
    const { cropSteps = 1, learningRate = 0 } = this.bench.settings;
    const progress = (taken + 0.5) / cropSteps;
    return learningRate * Math.min(20 * progress, 1, 1.5 * (1 - progress));
  }

  /** One step. Returns the batch's loss, scaled to a slice's pixels. */
  private async descend(): Promise<number> {
    const { state, model } = this;
    const { loss, gradient } = await this.hypergradient();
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
  private async hypergradient() {
    const { model, bench, source, state } = this;
    const { backend } = this.scope;
    using scope = new Scope(backend);
    const { gamma: usualGamma, w, cropBalance = 0 } = bench.settings;
    const weights = { parameters: unflatten(model.shapes, state.optimiser.theta), gamma: usualGamma, w };
    const { data, loss, gamma, tensors } = await source.problemsFor(state.taken, weights, scope);
    const { x, X, g } = tensors;
    const solver = innerSolver('lbfgs', data, penaltyOn(scope, model, { ...weights, gamma }, g));
    const rule = (maxIterations: number) => ({ tolerance: 0, modulus: 1, maxIterations, fixed: true });
    const solved = await solver.solve([x], rule(source.iterations.lower));
    const losses = loss.values(x);
    const adjoint = await solver.solveAdjoint([x], loss.gradient(x), [X], rule(source.iterations.adjoint));
    const shares = balancedShares(losses, cropBalance);
    const gradient = emptyTheta(model);
    const weighted = scope.store(X.times(shares));
    addThetaGradient(backend, model, solver.hypergradient([x], [weighted]), gradient, 1 / (dot(shares, losses) || 1));
    this.spend(x, sum(solved.evaluations) + sum(adjoint.evaluations));
    await bench.report('epoch');
    return { loss: mean(losses) / this.shareOfSlice(x), gradient };
  }

  private shareOfSlice({ shape }: Tensor): number {
    const { rows, columns } = imageSize(this.bench.data.training[0]);
    return (shape.rows * shape.columns) / (rows * columns);
  }

  private spend(images: Tensor, evaluations: number): void {
    this.state.evaluations += evaluations * this.shareOfSlice(images);
  }
}

/** Each problem counts by its loss to the power −`balance`. At 1, a faint crop's gain in dB is worth as much as a strong one's. */
function balancedShares(losses: PerSlice, balance: number): PerSlice {
  const usual = mean(losses) || 1;
  return losses.map((loss) => Math.max(loss / usual, leastLossShare) ** -balance);
}
