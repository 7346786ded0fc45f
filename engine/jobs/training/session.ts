/** The training loop: step, validate, checkpoint, until there is a reason to stop. */
import { z } from 'zod';
import type { Scope } from '../../backend/scope.js';
import type { Phase } from '../../bilevel/piggyback-oracle.js';
import { messageOf, TomaidError } from '../../core/errors.js';
import type { Outcome, Regularizer } from '../../storage/regularizer-file.js';
import type { RunPreview } from '../../storage/run/run-folder.js';
import type { Checkpoint } from '../../storage/run/checkpoints.js';
import type { EndReason, TraceLine } from '../../storage/run/trace.js';
import type { RunWriter } from '../../storage/run/writer.js';
import type { SolverActivity } from '../../solvers/stopping.js';
import type { JobContext } from '../job.js';
import { acrTrainer, lpdTrainer } from './baseline-trainers.js';
import { bilevelTrainer } from './bilevel-trainer.js';
import { lastShare } from './stage.js';
import { sliceCount, type TrainingData } from './data.js';
import type { Settings } from './settings.js';
import { methodToTrain } from './sizes.js';
import { storedState, type Entry, type Trainer, type Workbench } from './trainer.js';
import { watcherFor, type Watcher } from './watchers.js';
import { weightTrainer } from './weight-trainer.js';

export type TrainEvent =
  /** The run's folder exists from here on. A resumed run has dropped the lines of its trace after its last step. */
  | { type: 'run'; folder: string; resumed: boolean }
  | { type: 'trace'; line: TraceLine }
  | ({ type: 'activity'; phase: Phase | 'validation' } & SolverActivity)
  /** A step is on the disk. */
  | { type: 'saved'; step: number; regularizer: Regularizer; preview?: RunPreview };

export interface TrainResult extends Outcome {
  readonly run: string;
  readonly model: string;
  readonly reason: EndReason;
  readonly message: string;
}

const endings: Record<Exclude<EndReason, 'failed'>, string> = {
  steps: 'Reached the number of steps.',
  budget: 'Reached the budget of operator evaluations.',
  minutes: 'Reached the time limit.',
  converged: 'The loss has all but stopped falling.',
  floor: 'No further decrease can be proven: the solvers are at their accuracy floor.',
  finished: 'Finished.',
  stopped: 'Stopped on request.',
};

/** Thrown through a solver, to leave a step that a limit has overtaken. */
class LimitReached extends Error {
  constructor(readonly reason: 'budget' | 'minutes') {
    super(endings[reason]);
  }
}

const sessionSchema = z.object({
  session: z.object({
    seconds: z.number(),
    /** Whether any step has changed the model. */
    hasLearned: z.boolean().default(true),
  }),
});

const learningLines: readonly Entry['type'][] = ['step', 'warmup', 'crops', 'epoch', 'weight'];

function createTrainer(bench: Workbench): Trainer | Promise<Trainer> {
  const { training, model } = methodToTrain(bench.settings);
  if (!model) return lpdTrainer(bench);
  return { bilevel: bilevelTrainer, adversarial: acrTrainer, 'weight search': weightTrainer, 'end to end': lpdTrainer }[
    training
  ](bench, model);
}

export class Session {
  private trainer?: Trainer;
  private readonly bench: Workbench;
  private readonly watcher: Watcher;
  private readonly started = performance.now();
  private readonly earlierSeconds: number;
  private readonly formula?: string;
  private hasLearned: boolean;
  private hasTriedAStep = false;
  private owesALook = false;
  private lowestStep = 0;
  /** As of the last checkpoint. */
  private saved?: Outcome;

  constructor(
    scope: Scope,
    private readonly settings: Settings,
    private readonly data: TrainingData,
    private readonly run: RunWriter,
    private readonly context: JobContext<TrainEvent>,
    private readonly checkpoint?: Checkpoint,
  ) {
    const { seconds, hasLearned } = checkpoint
      ? storedState(sessionSchema, checkpoint).session
      : { seconds: 0, hasLearned: false };
    this.formula = methodToTrain(settings).model?.custom?.fingerprint;
    this.hasLearned = hasLearned;
    this.earlierSeconds = seconds;
    this.bench = {
      scope,
      settings,
      data,
      checkpoint,
      record: (entry) => this.record(entry),
      shareUsed: () => Math.max(...Object.values(this.sharesUsed())),
      report: (phase, activity) => this.report(phase, activity),
    };
    this.watcher = watcherFor(this.bench, (activity) => {
      context.emit({ type: 'activity', phase: 'validation', ...activity });
      return context.breathe();
    });
  }

  /** Being aborted is one way to end: it resolves, with the reason `stopped`. */
  async train(): Promise<TrainResult> {
    let reason: keyof typeof endings;
    try {
      reason = await this.loop().catch(async (error: unknown) => {
        if (!(error instanceof LimitReached)) throw error;
        // The steps since the last look would otherwise go unjudged, and a run without true images would lose them.
        if (this.trainer && this.owesALook) await this.publish(this.trainer, await this.watcher.look(this.trainer));
        return error.reason;
      });
      this.assertLearned(reason);
    } catch (error) {
      if (!this.context.signal?.aborted) {
        await this.end('failed', messageOf(error)).catch(() => undefined);
        throw error;
      }
      reason = 'stopped';
    }
    const outcome = { ...(this.saved ?? this.outcome()), budget: this.trainer?.budget ?? 0, seconds: this.seconds() };
    const message = [endings[reason], ...this.verdictOn(outcome)].join(' ');
    await this.end(reason, message);
    return { run: this.run.folder, model: this.settings.model, ...outcome, reason, message };
  }

  /** A run without true images says so where its model is still the start. */
  private verdictOn({ validationGain }: Outcome): string[] {
    if (!this.data.withoutTruth || validationGain) return [];
    if (validationGain === undefined) return ['No model has been validated yet, so the run still holds its start.'];
    return ['The slices that were kept apart show no gain, so the run keeps its start.'];
  }

  /** A run that tried and could take no step has failed. One that had no time to try is only warned of. */
  private assertLearned(reason: keyof typeof endings): void {
    if (this.hasLearned || this.settings.steps === 0) return;
    if (reason !== 'floor' && !this.hasTriedAStep)
      return this.context.warn(
        'The limit came before the first step, so the model is still its start. Resume with a higher one.',
      );
    throw new TomaidError(
      `The training failed: it could take no step, so the model in ${this.run.folder} is still its start. ${endings[reason]} Check the scale of the data and --gamma. A trained --start may already be the best that these slices allow.`,
    );
  }

  private async loop(): Promise<keyof typeof endings> {
    const { watcher } = this;
    const trainer = (this.trainer = await createTrainer(this.bench));
    if (this.checkpoint) await this.publish(trainer);
    this.owesALook = trainer.step < 0 && trainer.step % watcher.stepsPerLook !== 0;

    for (;;) {
      const reason = trainer.ended();
      if (reason && reason !== 'failed') return reason;
      await this.report('epoch');
      await trainer.advance();
      const isDue = trainer.step > 0 || trainer.step % watcher.stepsPerLook === 0 || this.bench.shareUsed() > lastShare;
      const preview = isDue ? await watcher.look(trainer) : undefined;
      this.owesALook = !isDue;
      const { state, arrays } = trainer.checkpoint();
      await this.run.saveCheckpoint({
        state: {
          ...state,
          session: { seconds: this.seconds(), hasLearned: this.hasLearned, ...watcher.state() },
        },
        arrays,
      });
      await this.publish(trainer, preview);
    }
  }

  private async publish(trainer: Trainer, preview?: RunPreview): Promise<void> {
    const regularizer = this.regularizerOf(trainer);
    if (!regularizer) return;
    await this.run.saveRegularizer(regularizer);
    if (preview) await this.run.savePreview(preview);
    this.saved = regularizer.outcome;
    this.context.emit({ type: 'saved', step: trainer.step, regularizer, preview });
  }

  private regularizerOf(trainer: Trainer): Regularizer | undefined {
    const best = this.watcher.kept(trainer);
    if (!best) return undefined;
    const { loss, bounds, ...weights } = best;
    return {
      model: this.settings.model,
      formula: this.formula,
      ...weights,
      setup: this.data.setup,
      outcome: { ...this.outcome(), loss, bounds },
    };
  }

  private outcome(): Outcome {
    const { step = 0, budget = 0 } = this.trainer ?? {};
    const { preset, seed } = this.settings;
    const slices = sliceCount(this.data.training);
    return {
      slices,
      steps: Math.max(step, 0),
      budget,
      seconds: this.seconds(),
      ...this.watcher.outcome(),
      preset,
      seed,
    };
  }

  /** The solve in hand is not in the trainer's budget yet. Its next iteration may come with a test. */
  private sharesUsed(activity?: SolverActivity): { budget: number; minutes: number } {
    const { budget = Infinity, minutes = Infinity } = this.settings;
    const spent = (this.trainer?.budget ?? 0) + (activity ? 1.1 * activity.iteration + 3 : 0);
    return { budget: spent / budget, minutes: (performance.now() - this.started) / 60_000 / minutes };
  }

  private async report(phase: Phase | 'epoch', activity?: SolverActivity): Promise<void> {
    if (activity && phase !== 'epoch') this.context.emit({ type: 'activity', phase, ...activity });
    await this.context.breathe();
    const used = this.sharesUsed(activity);
    const step = this.trainer?.step ?? 0;
    // The steps before MAID's first on all slices count up to 0.
    this.lowestStep = Math.min(this.lowestStep, step);
    const stepShare = (step - this.lowestStep) / ((this.settings.steps ?? Infinity) - this.lowestStep) || 0;
    if (!activity) this.context.progress('Training', Math.min(Math.max(stepShare, used.budget, used.minutes), 1), 1);
    // However tight the limits, there is a model to export.
    if (!this.saved) return;
    for (const limit of ['budget', 'minutes'] as const) if (used[limit] >= 1) throw new LimitReached(limit);
  }

  private record(entry: Entry): void {
    const line = { ...entry, budget: this.trainer?.budget ?? 0, seconds: this.seconds() };
    this.hasLearned ||= learningLines.includes(entry.type);
    this.hasTriedAStep ||= entry.type === 'diverged' || (entry.type === 'trial' && entry.verdict === 'too long');
    this.run.append(line);
    this.context.emit({ type: 'trace', line });
  }

  private async end(reason: EndReason, message: string): Promise<void> {
    await this.run.assertOurs();
    this.record({ type: 'end', step: this.saved?.steps ?? 0, reason, message });
  }

  private seconds(): number {
    return Math.round(1000 * this.earlierSeconds + performance.now() - this.started) / 1000;
  }
}
