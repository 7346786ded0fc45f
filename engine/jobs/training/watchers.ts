/** How a run looks at its model as it trains, and which model it keeps. */
import { z } from 'zod';
import { Scope } from '../../backend/scope.js';
import { lossOf, someOf, type Loss, type Measured } from '../../bilevel/loss.js';
import { mean, norm, sum } from '../../core/numbers.js';
import { flatten, shapesOf, unflatten } from '../../core/parameters.js';
import { subStack, type Stack } from '../../core/stack.js';
import { qualityOf } from '../../operators/metrics.js';
import type { SolverActivity } from '../../solvers/stopping.js';
import { outcomeSchema, type Outcome, type Regularizer } from '../../storage/regularizer-file.js';
import type { RunPreview } from '../../storage/run/run-folder.js';
import { directImages, reconstructBatch } from '../reconstruction/reconstructor.js';
import { sliceCount, withTruth } from './data.js';
import { storedState, vectorSchema, type Best, type Trainer, type Workbench } from './trainer.js';

export interface Watcher {
  /** The steps before MAID's on all slices cost less than a look, so only one in so many gets one. */
  readonly stepsPerLook: number;
  /** Returns a slice as the kept model gives it, where that is new. */
  look(trainer: Trainer): Promise<RunPreview | undefined>;
  kept(trainer: Trainer): (Best & Pick<Regularizer, 'subject'>) | undefined;
  /** What it has found. */
  outcome(): Pick<Outcome, 'validationPsnr' | 'validationGain'>;
  /** For a checkpoint, in whose `session` it finds this again. */
  state(): object;
}

type Report = (activity: SolverActivity) => Promise<void>;

export function watcherFor(bench: Workbench, report: Report): Watcher {
  const { start } = bench.data.withoutTruth ?? {};
  return start ? predictionWatcher(bench, start, report) : truthWatcher(bench, report);
}

/** From a cold start, as `evaluate` would. */
async function reconstructed(
  { scope, settings }: Workbench,
  pairs: Measured,
  best: Best,
  report: Report,
): Promise<Stack> {
  const tuned = { regularizer: { ...best, model: settings.model }, gamma: best.gamma, intensity: 1 };
  const limits = { report, maxIterations: 500 };
  return (await reconstructBatch(scope.backend, pairs.forward, pairs.measurements, tuned, limits)).images;
}

function inputOf({ scope }: Workbench, { forward, measurements }: Measured): Stack {
  return directImages(scope.backend, forward, subStack(measurements, 0));
}

const truthSchema = z.object({ session: z.object({ validationPsnr: z.number().optional() }) });

/** Follows PSNR on the validation slices, which never steer the training. Without any, it shows a training slice. */
function truthWatcher(bench: Workbench, report: Report): Watcher {
  const { data, checkpoint, settings } = bench;
  const isValidated = data.validation.length > 0;
  const [pairs] = withTruth(isValidated ? data.validation : [someOf(data.training[0], 0, 1)]);
  const state = checkpoint ? storedState(truthSchema, checkpoint).session : {};
  return {
    stepsPerLook: 5,
    async look(trainer) {
      const [{ step }, best] = [trainer, trainer.best()];
      if (!best) return undefined;
      const images = (!isValidated && trainer.firstImage?.()) || (await reconstructed(bench, pairs, best, report));
      if (isValidated) {
        const qualities = qualityOf(images, pairs.truth);
        const psnr = (state.validationPsnr = mean(qualities.map((quality) => quality.psnr)));
        bench.record({ type: 'validation', step, psnr, ssim: mean(qualities.map(({ ssim }) => ssim)) });
      }
      const source = isValidated ? 'validation' : 'training';
      return {
        step,
        source,
        image: subStack(images, 0),
        truth: subStack(pairs.truth, 0),
        input: inputOf(bench, pairs),
      };
    },
    kept(trainer) {
      const best = trainer.best();
      return best && { ...best, subject: settings.subject };
    },
    outcome: () => state,
    state: () => state,
  };
}

const keptSchema = outcomeSchema.pick({ loss: true, bounds: true }).extend({ theta: vectorSchema });
const predictionSchema = z.object({
  session: z.object({
    lookedAt: z.int().optional(),
    validationGain: z.number().optional(),
    kept: keptSchema.optional(),
  }),
});

/**
 * How much lower the misfit of some images is than that of others, and that fall's standard error. Noise of deviation σ in the
 * left-out views changes it by σ‖A(x − x′)‖, and a quarter of that norm's square is the misfit's second difference between them.
 */
export function fallOfMisfit(scope: Scope, loss: Loss, from: Stack, to: Stack, noise: number) {
  const [a, b] = [from, to].map((images) => scope.upload(images));
  const [before, halfway, after] = [a, scope.store(a.plus(b).over(2)), b].map((x) => sum(loss.values(x)));
  return {
    before,
    fall: before - after,
    standardError: 2 * noise * Math.sqrt(Math.max(before - 2 * halfway + after, 0)),
  };
}

/** Keeps the model that best predicts the left-out views of slices that were kept apart, and the start until one does better. */
function predictionWatcher(bench: Workbench, start: Regularizer, report: Report): Watcher {
  const { data, checkpoint, settings } = bench;
  const shapes = shapesOf(start.parameters);
  const state = checkpoint ? storedState(predictionSchema, checkpoint).session : {};
  const reconstructAll = async (best: Best) => {
    const images = [];
    for (const pairs of data.validation) images.push(await reconstructed(bench, pairs, best, report));
    return images;
  };
  let ofStart: Stack[] | undefined;

  return {
    stepsPerLook: 3,
    async look(trainer) {
      const [{ step }, best] = [trainer, trainer.best()];
      // MAID begins with the model that the windows ended with.
      if (!best || step === state.lookedAt) return undefined;
      state.lookedAt = step;
      const [from, to] = [(ofStart ??= await reconstructAll(start)), await reconstructAll(best)];
      using scope = new Scope(bench.scope.backend);
      const falls = data.validation.map((pairs, i) =>
        fallOfMisfit(scope, lossOf(scope, pairs), from[i], to[i], data.setup.noise),
      );
      const [before, fall] = (['before', 'fall'] as const).map((key) => sum(falls.map((each) => each[key])));
      const [gain, bestGain] = [fall / (before || 1), state.validationGain ?? 0];
      const kept = fall > 2 * norm(falls.map(({ standardError }) => standardError)) && gain > bestGain;
      bench.record({ type: 'prediction', step, misfit: (before - fall) / sliceCount(data.validation), gain, kept });
      state.validationGain = kept ? gain : bestGain;
      if (kept) state.kept = { theta: flatten(shapes, best.parameters), loss: best.loss, bounds: best.bounds };
      else if (state.kept) return undefined;
      const [image, truth] = [kept ? to : from, from].map(([images]) => subStack(images, 0));
      return {
        step,
        source: 'validation',
        reference: 'start',
        image,
        truth,
        input: inputOf(bench, data.validation[0]),
      };
    },
    kept() {
      const { gamma, w, parameters, subject } = start;
      if (!state.kept) return { gamma, w, parameters, subject };
      const { theta, loss, bounds } = state.kept;
      return { gamma, w, parameters: unflatten(shapes, theta), loss, bounds, subject: settings.subject };
    },
    outcome: () => ({ validationGain: state.validationGain }),
    state: () => state,
  };
}
