/** Bilevel learning: a warm-up of MAID on a few slices, then MAID on all of them. */
import { z } from 'zod';
import { Scope } from '../../backend/scope.js';
import { fixedStep, maidStep, type MaidState, type Trial } from '../../bilevel/maid.js';
import { constraintsOf } from '../../bilevel/model-constraints.js';
import { PiggybackOracle } from '../../bilevel/piggyback-oracle.js';
import { mean } from '../../core/numbers.js';
import { unflatten } from '../../core/parameters.js';
import type { Model } from '../../models/model.js';
import { firstSlices, sliceCount } from './data.js';
import { firstTheta, storedState, vectorSchema, type Trainer, type Workbench } from './trainer.js';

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
  /** The last few, on the whole training set. */
  losses: z.array(z.number()),
  best: z.object({ theta: vectorSchema, loss: z.number().optional() }),
  atFloor: z.boolean(),
});

const oracleSchema = z.object({
  evaluations: z.number(),
  modulus: z.number(),
  lastSolve: z.object({ loss: lossSchema, epsilon: z.number() }).optional(),
});

type State = z.output<typeof stateSchema>;

/** ε₀ over ‖∇ℓ‖. The error terms of ψ then come to half a percent of the loss. */
const firstEpsilon = 1.25e-3;

/** δ₀ over ‖∇ℓ‖/μ, the bound at X = 0. */
const firstDelta = 0.02;

/** The rest of a limit is kept for steps on all slices. */
const mostWarmupShare = 0.5;

const stepsBetweenModuli = 10;
const stepsForGain = 5;

export class BilevelTrainer implements Trainer {
  private state?: State;
  private oracle?: PiggybackOracle;
  private readonly oracleScope: Scope;
  private readonly slices: number;

  private constructor(
    private readonly bench: Workbench,
    private readonly model: Model,
  ) {
    this.oracleScope = bench.scope.own(new Scope(bench.scope.backend));
    this.slices = sliceCount(bench.data.training);
  }

  static async create(bench: Workbench, model: Model): Promise<Trainer> {
    const trainer = new BilevelTrainer(bench, model);
    const { checkpoint } = bench;
    if (!checkpoint) return trainer;
    const stored = storedState(z.object({ trainer: stateSchema, oracle: oracleSchema }), checkpoint);
    trainer.state = stored.trainer;
    const oracle = trainer.openOracle(stored.trainer.stage, stored.trainer.maid.theta);
    const tensors = Object.entries(oracle.warmStarts());
    // With another batch size the warm starts do not fit, and the solvers start cold.
    const fits = tensors.every(([name, { shape }]) => checkpoint.arrays.shapes.get(name)?.[0] === shape.slices);
    for (const [name, tensor] of fits ? tensors : []) tensor.write((await checkpoint.arrays.read(name)).data);
    Object.assign(oracle, stored.oracle, !fits && { lastSolve: undefined });
    return trainer;
  }

  get step(): number {
    return this.state?.step ?? -this.warmupSteps();
  }

  get budget(): number {
    return (this.oracle?.evaluations ?? 0) / this.slices;
  }

  ended() {
    const { steps = Infinity, minGain, fixed } = this.bench.settings;
    if (this.state?.stage !== 'all') return undefined;
    const { step, losses, atFloor } = this.state;
    const gain = losses.length > stepsForGain ? 1 - losses[stepsForGain] / losses[0] : Infinity;
    if (step >= steps) return 'steps';
    return atFloor ? 'floor' : minGain && !fixed && gain < minGain ? 'converged' : undefined;
  }

  async advance(): Promise<void> {
    const { state, oracle } = this;
    if (!state || !oracle) this.state = await this.begin(this.step < 0 ? 'warmup' : 'all');
    else if (
      state.stage === 'warmup' &&
      (state.step === 0 || state.atFloor || this.bench.shareUsed() > mostWarmupShare)
    )
      this.state = await this.begin('all', state.maid);
    else this.state = await this.descend(state, oracle);
  }

  best() {
    const { gamma, w } = this.bench.settings;
    const bounds = this.oracle?.certified ? 'certified' : 'estimated';
    return (
      this.state &&
      ({
        parameters: unflatten(this.model.shapes, this.state.best.theta),
        gamma,
        w,
        loss: this.state.best.loss,
        bounds,
      } as const)
    );
  }

  firstImage() {
    return this.oracle?.firstImage();
  }

  checkpoint() {
    const tensors = Object.entries(this.oracle?.warmStarts() ?? {}).map(([name, tensor]) => {
      const { slices, channels, rows, columns } = tensor.shape;
      return [name, { shape: [slices, channels, rows, columns], read: () => tensor.read() }] as const;
    });
    return {
      state: { trainer: this.state, oracle: oracleSchema.parse(this.oracle) },
      arrays: Object.fromEntries(tensors),
    };
  }

  /** A warm-up pays only where it uses a small part of the slices. */
  private warmupSteps(): number {
    const { warmup, warmupSlices } = this.bench.settings;
    return 3 * warmupSlices <= this.slices ? warmup : 0;
  }

  private openOracle(stage: State['stage'], theta: Float64Array): PiggybackOracle {
    const { settings, data, report } = this.bench;
    const { iterations, maxIterations } = settings;
    const setup = {
      ...settings,
      model: this.model,
      report,
      maxIterations: iterations ?? maxIterations,
      fixedIterations: iterations !== undefined,
    };
    const evaluations = this.oracle?.evaluations ?? 0;
    this.oracleScope.dispose();
    this.oracle = new PiggybackOracle(
      this.oracleScope,
      setup,
      stage === 'all' ? data.training : firstSlices(data.training, settings.warmupSlices),
      theta,
    );
    this.oracle.evaluations = evaluations;
    return this.oracle;
  }

  /** Solves a stage's slices for the first time. After a warm-up, MAID keeps the curvature and tolerances that it found. */
  private async begin(stage: State['stage'], warmedUp?: MaidState): Promise<State> {
    const { settings, record } = this.bench;
    const theta = warmedUp?.theta ?? (await firstTheta(this.model, settings));
    const oracle = this.openOracle(stage, theta);
    const lossSlope = () => Math.sqrt(2 * mean(oracle.sliceLosses())) || 1;
    await oracle.solve('current', 20 * firstEpsilon * lossSlope());
    await oracle.measureModulus();

    const epsilon = settings.epsilon ?? firstEpsilon * lossSlope();
    const delta = settings.delta ?? (firstDelta * lossSlope()) / oracle.modulus;
    const maid = warmedUp
      ? { ...warmedUp, last: undefined, epsilon }
      : { theta, alpha: settings.alpha, epsilon, delta, pairs: [] };
    const { value: loss } = await oracle.solve('current', maid.epsilon);
    if (stage === 'warmup') return { step: this.step, stage, maid, losses: [], best: { theta }, atFloor: false };
    record({ type: 'start', step: 0, loss, certified: oracle.certified });
    return { step: 0, stage, maid, losses: [loss], best: { theta, loss }, atFloor: false };
  }

  private async descend(state: State, oracle: PiggybackOracle): Promise<State> {
    const { settings, record } = this.bench;
    const step = state.step + 1;
    const constraints = constraintsOf(this.model, settings);
    const onTrial = ({ loss, ...trial }: Trial) =>
      record({ type: 'trial', step, ...trial, loss: loss.value, accepted: trial.verdict === 'accepted' });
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
      certified: oracle.certified,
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
