/** MAID on whole slices: on a few as a warm-up, or on all of them. */
import { z } from 'zod';
import { download, Scope } from '../../backend/scope.js';
import type { Pairs } from '../../bilevel/loss.js';
import { fixedStep, maidStep, type Trial } from '../../bilevel/maid.js';
import { constraintsOf } from '../../bilevel/model-constraints.js';
import { PiggybackOracle, type GuidedPairs } from '../../bilevel/piggyback-oracle.js';
import { batchesOf, mean } from '../../core/numbers.js';
import { unflatten } from '../../core/parameters.js';
import { joinStacks, subStack } from '../../core/stack.js';
import type { Checkpoint } from '../../storage/run/checkpoints.js';
import type { Model } from '../../models/model.js';
import { Reconstruction } from '../reconstruction/reconstructor.js';
import { firstSlices } from './data.js';
import type { Handover, Stage } from './stage.js';
import { storedState, tensorArrays, vectorSchema, type Workbench } from './trainer.js';

const lossSchema = z.object({ value: z.number(), lower: z.number(), upper: z.number(), atFloor: z.boolean() });

const stateSchema = z.object({
  step: z.int(),
  /** Whether the oracle holds the warm-up's slices or all. */
  stage: z.enum(['warmup', 'all']),
  maid: z.object({
    theta: vectorSchema,
    alpha: z.number().optional(),
    epsilon: z.number(),
    delta: z.number(),
    pairs: z.array(z.object({ s: vectorSchema, y: vectorSchema })).readonly(),
    last: z.object({ s: vectorSchema, z: vectorSchema }).optional(),
  }),
  metric: vectorSchema.optional(),
  /** The last few, on the whole training set. */
  losses: z.array(z.number()),
  best: z.object({ theta: vectorSchema, loss: z.number().optional() }),
  atFloor: z.boolean(),
});

const oracleSchema = z.object({
  evaluations: z.number(),
  modulus: z.number(),
  /** Absent before Tomaid 0.3, where `modulus` served for δ too. */
  adjointModulus: z.number().optional(),
  lastSolve: z.object({ loss: lossSchema, epsilon: z.number() }).optional(),
});

type State = z.output<typeof stateSchema>;

/** ε₀ over √(2ℓ). The error terms of ψ then come to half a percent of the loss. */
const firstEpsilon = 1.25e-3;

/** Most of a misfit on left-out views is their noise. Up to about this share of it is the image's error. */
const signalShare = 0.3;

/** δ₀ over ‖∇ℓ‖/μ, the bound at X = 0. */
const firstDelta = 0.02;

/** The few steps after the crops need a direction, and no curvature from the differences of hypergradients. */
const firstDeltaAfterCrops = 0.15;

/** The rest of a limit is kept for steps on all slices. */
const mostWarmupShare = 0.5;

const stepsBetweenModuli = 10;
const stepsForGain = 5;

/** After the crops θ is near a minimum, so the first step is this share of the usual one. */
const firstAlphaAfterCrops = 0.05;

export interface MaidPlan {
  readonly stage: State['stage'];
  readonly model: Model;
  readonly firstStep: number;
  readonly lastStep: number;
}

export class MaidStage implements Stage {
  private state?: State;
  private oracle?: PiggybackOracle;
  /** Until the oracle counts. */
  private spent: number;

  constructor(
    private readonly scope: Scope,
    private readonly bench: Workbench,
    private readonly plan: MaidPlan,
    private readonly start: Handover,
  ) {
    this.spent = start.evaluations;
  }

  static async resume(scope: Scope, bench: Workbench, plan: MaidPlan, checkpoint: Checkpoint): Promise<MaidStage> {
    const stored = storedState(z.object({ trainer: stateSchema, oracle: oracleSchema }), checkpoint);
    const stage = new MaidStage(scope, bench, plan, { theta: stored.trainer.maid.theta, evaluations: 0 });
    const oracle = await stage.openOracle();
    const { adjointModulus = stored.oracle.modulus, ...counts } = stored.oracle;
    const { maid } = stored.trainer;
    stage.state = {
      ...stored.trainer,
      maid: { ...maid, delta: maid.delta * (adjointModulus / oracle.adjointModulus) },
    };
    const tensors = Object.entries(oracle.warmStarts());
    // With another batch size the warm starts do not fit, and the solvers start cold.
    const fits = tensors.every(([name, { shape }]) => checkpoint.arrays.shapes.get(name)?.[0] === shape.slices);
    for (const [name, tensor] of fits ? tensors : []) tensor.write((await checkpoint.arrays.read(name)).data);
    Object.assign(oracle, counts, !fits && { lastSolve: undefined });
    return stage;
  }

  get step(): number {
    return this.state?.step ?? this.plan.firstStep;
  }

  get evaluations(): number {
    return this.oracle?.evaluations ?? this.spent;
  }

  ended() {
    if (!this.state) return undefined;
    const { minGain, fixed } = this.bench.settings;
    const { stage, step, losses, atFloor } = this.state;
    const gain = losses.length > stepsForGain ? 1 - losses[stepsForGain] / losses[0] : Infinity;
    if (step >= this.plan.lastStep) return 'steps';
    if (stage === 'warmup' && this.bench.shareUsed() > mostWarmupShare) return 'budget';
    return atFloor ? 'floor' : minGain && !fixed && gain < minGain ? 'converged' : undefined;
  }

  async advance(): Promise<void> {
    this.state = await (this.state && this.oracle ? this.descend(this.state, this.oracle) : this.begin());
  }

  best() {
    return this.state && { ...this.state.best, certified: this.oracle?.certified };
  }

  handover(): Handover {
    const maid = this.state?.maid;
    return { theta: maid?.theta ?? this.start.theta, evaluations: this.evaluations, maid };
  }

  firstImage() {
    return this.oracle?.firstImage();
  }

  checkpoint() {
    return {
      state: { trainer: this.state, oracle: oracleSchema.parse(this.oracle) },
      arrays: tensorArrays(Object.entries(this.oracle?.warmStarts() ?? {})),
    };
  }

  private kindOfBounds({ certified }: PiggybackOracle) {
    return { certified, ...(this.plan.model.custom?.convexity === 'not convex' && { convex: false }) };
  }

  private async openOracle(): Promise<PiggybackOracle> {
    const { settings, data, report } = this.bench;
    const { iterations, maxIterations, warmupSlices } = settings;
    const { model, stage } = this.plan;
    const setup = {
      ...settings,
      model,
      report,
      maxIterations: iterations ?? maxIterations,
      fixedIterations: iterations !== undefined,
    };
    const sets = [];
    for (const set of stage === 'all' ? data.training : firstSlices(data.training, warmupSlices))
      sets.push(model.guide ? await this.withGuides(set) : set);
    this.oracle = new PiggybackOracle(this.scope, setup, sets, this.start.theta);
    this.oracle.evaluations = this.spent;
    return this.oracle;
  }

  /** They depend on no part of θ that is trained, so a resumed run finds the same ones. */
  private async withGuides(set: Pairs): Promise<GuidedPairs> {
    const { settings, report } = this.bench;
    const { model } = this.plan;
    const weights = { ...settings, parameters: unflatten(model.shapes, this.start.theta) };
    const guides = [];
    for (const [first, count] of batchesOf(set.measurements.slices, 16)) {
      using scope = new Scope(this.scope.backend);
      const reconstruction = new Reconstruction(scope, set.forward, subStack(set.measurements, first, count), {
        report: (activity) => report('lower level', activity),
      });
      guides.push(download(await reconstruction.solveRoughly(model, weights)));
      this.spent += reconstruction.evaluations;
    }
    return { ...set, guides: joinStacks(guides) };
  }

  /** Solves the slices for the first time. After a warm-up, MAID keeps the curvature and tolerances that it found. */
  private async begin(): Promise<State> {
    const { settings, data, record } = this.bench;
    const { theta, maid: warmedUp, metric } = this.start;
    const { stage, firstStep: step } = this.plan;
    const oracle = await this.openOracle();
    const share = data.withoutTruth ? firstEpsilon * signalShare : firstEpsilon;
    const usualEpsilon = () => share * (Math.sqrt(2 * mean(oracle.sliceLosses())) || 1);
    await oracle.solve('current', 20 * usualEpsilon());
    await oracle.measureModulus();

    const epsilon = settings.epsilon ?? usualEpsilon();
    const delta =
      settings.delta ??
      ((metric ? firstDeltaAfterCrops : firstDelta) * (oracle.lossSlope() || 1)) / oracle.adjointModulus;
    const alpha = settings.alpha ?? (metric && settings.direction === 'lbfgs' ? firstAlphaAfterCrops : undefined);
    const maid = warmedUp ? { ...warmedUp, last: undefined, epsilon } : { theta, alpha, epsilon, delta, pairs: [] };
    const { value: loss } = await oracle.solve('current', maid.epsilon);
    if (stage === 'warmup') return { step, stage, maid, losses: [], best: { theta }, atFloor: false };
    record({ type: 'start', step, loss, ...this.kindOfBounds(oracle) });
    return { step, stage, maid, metric, losses: [loss], best: { theta, loss }, atFloor: false };
  }

  private async descend(state: State, oracle: PiggybackOracle): Promise<State> {
    const { settings, record } = this.bench;
    const step = state.step + 1;
    const constraints = constraintsOf(this.plan.model, { ...settings, metric: state.metric });
    const onTrial = ({ loss, ...trial }: Trial) =>
      record(
        Number.isFinite(loss.value)
          ? { type: 'trial', step, ...trial, loss: loss.value, accepted: trial.verdict === 'accepted' }
          : { type: 'diverged', step, alpha: trial.alpha },
      );
    if (step % stepsBetweenModuli === 0 && !settings.fixed) await oracle.measureModulus();
    const taken = await (settings.fixed
      ? fixedStep(oracle, constraints, state.maid)
      : maidStep(oracle, constraints, settings, state.maid, onTrial));
    if (!taken) return { ...state, atFloor: true };

    const { alpha, epsilon, delta, gradientNorm, next: maid } = taken;
    const { value: loss, lower, upper } = taken.loss;
    const line = {
      step,
      loss,
      lower,
      upper,
      alpha,
      epsilon,
      delta,
      gradientNorm,
      ...this.kindOfBounds(oracle),
      modulus: oracle.modulus,
    };
    if (state.stage === 'warmup') {
      record({ type: 'warmup', ...line, slices: oracle.slices });
      return { ...state, step, maid, best: { theta: maid.theta } };
    }
    record({ type: 'step', ...line });
    const best = settings.fixed && loss > (state.best.loss ?? Infinity) ? state.best : { theta: maid.theta, loss };
    return { ...state, step, maid, best, losses: [...state.losses.slice(-stepsForGain), loss] };
  }
}
