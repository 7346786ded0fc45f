/** Bilevel learning: takes a run through its stages, and hands θ from each to the next. */
import { z } from 'zod';
import { Scope } from '../../backend/scope.js';
import { flatten, unflatten } from '../../core/parameters.js';
import { Random } from '../../core/random.js';
import { startingTheta, type Model } from '../../models/model.js';
import { cropRounds, CropStage } from './crop-stage.js';
import { sliceCount } from './data.js';
import { MaidStage } from './maid-stage.js';
import { stageNames, type Handover, type Stage, type StageName } from './stage.js';
import { firstTheta, storedState, type Trainer, type Workbench } from './trainer.js';

export async function bilevelTrainer(bench: Workbench, model: Model): Promise<Trainer> {
  const { settings, checkpoint } = bench;
  const { gamma, w, warmup, warmupSlices } = settings;
  const slices = sliceCount(bench.data.training);
  const scope = bench.scope.own(new Scope(bench.scope.backend));

  // A guided model's warm-up trains its first Fields of Experts. Any other pays only on a small part of the slices.
  const warmupModel = model.guide?.model ?? model;
  const warmupSteps = model.guide || 3 * warmupSlices <= slices ? warmup : 0;
  const rounds = cropRounds(settings);
  const plans = {
    warmup: { stage: 'warmup', model: warmupModel, firstStep: -warmupSteps - rounds, lastStep: -rounds || 0 },
    all: { stage: 'all', model, firstStep: 0, lastStep: settings.steps ?? Infinity },
  } as const;
  const order = stageNames.filter((name) => ({ warmup: warmupSteps, crops: rounds, all: 1 })[name] > 0);
  const open = (name: StageName, start: Handover): Stage =>
    name === 'crops' ? new CropStage(scope, bench, model, start) : new MaidStage(scope, bench, plans[name], start);

  let name = checkpoint
    ? storedState(z.object({ trainer: z.object({ stage: z.enum(stageNames) }) }), checkpoint).trainer.stage
    : order[0];
  const isOfFirstModel = () => name === 'warmup' && warmupModel !== model;
  const start = async () => {
    const stored = bench.data.withoutTruth?.start.parameters;
    const theta = stored ? flatten(model.shapes, stored) : await firstTheta(model, settings);
    const first = model.guide?.weightsIn({ parameters: unflatten(model.shapes, theta), gamma, w });
    return first && isOfFirstModel() ? flatten(warmupModel.shapes, first.parameters) : theta;
  };
  let stage: Stage = !checkpoint
    ? open(name, { theta: await start(), evaluations: 0 })
    : name === 'crops'
      ? await CropStage.resume(scope, bench, model, checkpoint)
      : await MaidStage.resume(scope, bench, plans[name], checkpoint);

  /** The stage's θ as one of the whole model. */
  const whole = (theta: Float64Array) => {
    if (!isOfFirstModel()) return theta;
    const adopted = model.adopt?.(warmupModel.name, { parameters: unflatten(warmupModel.shapes, theta), gamma, w });
    return startingTheta(model, 'designed', new Random(settings.seed), adopted?.parameters);
  };

  return {
    get step() {
      return stage.step;
    },
    get budget() {
      return stage.evaluations / slices;
    },
    ended: () => (name === 'all' ? stage.ended() : undefined),
    async advance() {
      if (stage.ended()) {
        const left = stage.handover();
        const handover = { ...left, theta: whole(left.theta), ...(isOfFirstModel() && { maid: undefined }) };
        scope.dispose();
        name = order[order.indexOf(name) + 1];
        stage = open(name, handover);
      }
      await stage.advance();
    },
    best() {
      const best = stage.best();
      if (!best) return undefined;
      const bounds =
        model.custom?.convexity === 'not convex' ? 'not convex' : best.certified ? 'certified' : 'estimated';
      return { parameters: unflatten(model.shapes, whole(best.theta)), gamma, w, loss: best.loss, bounds };
    },
    firstImage: () => stage.firstImage?.(),
    checkpoint: () => stage.checkpoint(),
  };
}
