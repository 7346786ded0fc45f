/** The two baselines that are trained by epochs of single slices, without a lower level. */
import { z } from 'zod';
import { acrLoss } from '../../baselines/acr.js';
import { adamStep } from '../../core/adam.js';
import { lpdLearningRate } from '../../baselines/lpd-optimiser.js';
import { initialLpd } from '../../baselines/lpd-shapes.js';
import { LpdTrainer } from '../../baselines/lpd-trainer.js';
import { someOf } from '../../bilevel/loss.js';
import { constraintsOf } from '../../bilevel/model-constraints.js';
import { InputError } from '../../core/errors.js';
import { mean, range } from '../../core/numbers.js';
import { unflatten, type Parameters } from '../../core/parameters.js';
import { Random } from '../../core/random.js';
import { emptyTheta, type Model } from '../../models/model.js';
import type { FbpFilter } from '../../operators/fbp.js';
import { noiseGain } from '../../operators/forward.js';
import { directImages } from '../reconstruction/reconstructor.js';
import { imageSize, sliceCount, withTruth } from './data.js';
import { byEpochs } from './settings.js';
import { methodToTrain } from './sizes.js';
import { firstTheta, storedState, trainedStart, vectorSchema, type Trainer, type Workbench } from './trainer.js';
import { tunedSchema, tuneWeight } from './weight-trainer.js';

/** Each training slice with its FBP, in the order of an epoch. */
function* epochOf({ scope, data }: Workbench, random: Random, filter: FbpFilter, textbookFbp?: boolean) {
  const slices = withTruth(data.training).flatMap((set) =>
    range(set.truth.slices).map((slice) => someOf(set, slice, 1)),
  );
  for (const pair of random.shuffled(slices))
    yield { ...pair, fbp: directImages(scope.backend, pair.forward, pair.measurements, { filter, textbookFbp }) };
}

const acrSchema = z.object({
  epoch: z.int(),
  evaluations: z.number(),
  /** γ while training: the one that gave the first network a gradient of length 1. */
  scale: z.number().optional(),
  adam: z.object({ theta: vectorSchema, mean: vectorSchema, square: vectorSchema, steps: z.int() }),
  tuned: tunedSchema.optional(),
});

export async function acrTrainer(bench: Workbench, icnn: Model): Promise<Trainer> {
  const { scope, settings, data, checkpoint, record } = bench;
  const { w, seed, steps: epochs = byEpochs.acr.steps, learningRate = byEpochs.acr.learningRate } = settings;
  const { project } = constraintsOf(icnn);
  const state: z.output<typeof acrSchema> = checkpoint
    ? storedState(acrSchema, checkpoint)
    : {
        epoch: 0,
        evaluations: 0,
        adam: { theta: await firstTheta(icnn, settings), mean: emptyTheta(icnn), square: emptyTheta(icnn), steps: 0 },
      };
  // R has a gradient of length about 1, and at the solution it balances the noise that reaches all the pixels.
  const { rows, columns } = imageSize(data.training[0]);
  const balance = 0.5 * data.setup.noise * noiseGain(data.setup.geometry) * Math.sqrt(rows * columns) || 1;
  const weights = () => ({
    parameters: unflatten(icnn.shapes, state.adam.theta),
    w,
    gamma: (state.scale ?? 1) * balance,
  });

  const runEpoch = async () => {
    const random = new Random(seed, 1 + state.epoch);
    const losses = [];
    const { adam } = state;
    for (const { truth, fbp } of epochOf(bench, random, 'ram-lak', settings.textbookFbp)) {
      await bench.report('epoch');
      const sample = { clean: truth, noisy: fbp, mix: random.uniform() };
      state.scale ??= 1 / (acrLoss(scope.backend, icnn, adam.theta, 1, w, { ...sample, mix: 0.5 }).slope || 1);
      const { loss, gradient } = acrLoss(scope.backend, icnn, adam.theta, state.scale, w, sample);
      adamStep(adam, gradient, ++adam.steps, learningRate);
      adam.theta = project(adam.theta);
      losses.push(loss);
    }
    Object.assign(state, { epoch: state.epoch + 1, evaluations: state.evaluations + losses.length, tuned: undefined });
    record({ type: 'epoch', step: state.epoch, loss: mean(losses), learningRate });
  };

  return {
    get step() {
      return state.epoch;
    },
    get budget() {
      return state.evaluations / sliceCount(data.training);
    },
    ended: () => (state.epoch >= epochs && state.tuned ? 'finished' : undefined),
    async advance() {
      if (state.epoch < epochs) return runEpoch();
      state.tuned = await tuneWeight(
        bench,
        icnn,
        weights(),
        state.epoch,
        (evaluations) => (state.evaluations += evaluations),
      );
    },
    best: () => ({ ...weights(), ...state.tuned }),
    checkpoint: () => ({ state, arrays: {} }),
  };
}

const lpdSchema = z.object({ epoch: z.int(), loss: z.number().optional() });

/** A checkpoint keeps the network's arrays and the optimiser's apart by these. */
const prefixes = { network: 'network/', optimiser: 'optimiser/' };

const prefixed = (prefix: string, arrays: Parameters) =>
  Object.fromEntries(Object.entries(arrays).map(([name, array]) => [prefix + name, array]));

export async function lpdTrainer(bench: Workbench): Promise<Trainer> {
  const { scope, settings, data, checkpoint, record } = bench;
  const { seed, steps: epochs = byEpochs.lpd.steps, learningRate = byEpochs.lpd.learningRate } = settings;
  const { geometry } = data.setup;
  if (!geometry || data.training.length > 1)
    throw new InputError('Learned Primal-Dual learns one geometry. Give it one scan, or images.');

  const state = checkpoint ? storedState(lpdSchema, checkpoint) : { epoch: 0 };
  const stored = async (prefix: string): Promise<Parameters | undefined> => {
    if (!checkpoint) return undefined;
    const names = [...checkpoint.arrays.shapes.keys()].filter((name) => name.startsWith(prefix));
    return Object.fromEntries(
      await Promise.all(names.map(async (name) => [name.slice(prefix.length), await checkpoint.arrays.read(name)])),
    );
  };
  const first =
    (await stored(prefixes.network)) ??
    (await trainedStart('lpd', settings.start))?.parameters ??
    initialLpd(methodToTrain(settings).shapes, new Random(seed));
  const network = new LpdTrainer(scope, geometry, first, await stored(prefixes.optimiser));
  const slices = sliceCount(data.training);

  return {
    get step() {
      return state.epoch;
    },
    // Two iterations, each with A and Aᵀ, forwards and backwards.
    get budget() {
      return 4 * state.epoch;
    },
    ended: () => (state.epoch >= epochs ? 'finished' : undefined),
    async advance() {
      const losses: number[] = [];
      const rate = () =>
        (learningRate / byEpochs.lpd.learningRate) * lpdLearningRate((state.epoch + losses.length / slices) / epochs);
      // The network's file does not say which FBP it starts from, so that is always the textbook one.
      for (const { measurements, fbp, truth } of epochOf(bench, new Random(seed, 1 + state.epoch), 'hann', true)) {
        await bench.report('epoch');
        losses.push(network.step(measurements, fbp, truth, rate()));
      }
      record({ type: 'epoch', step: state.epoch + 1, loss: mean(losses), learningRate: rate() });
      Object.assign(state, { epoch: state.epoch + 1, loss: mean(losses) });
    },
    best: () => ({ parameters: network.parameters(), gamma: 1, w: settings.w, loss: state.loss }),
    checkpoint: () => ({
      state,
      arrays: {
        ...prefixed(prefixes.network, network.parameters()),
        ...prefixed(prefixes.optimiser, network.optimiserState()),
      },
    }),
  };
}
