/** Tunes γ on the training slices: all there is to train of TV, and the last part of ACR. */
import { z } from 'zod';
import { Scope } from '../../backend/scope.js';
import { lossOf } from '../../bilevel/loss.js';
import { sum } from '../../core/numbers.js';
import type { Model, Weights } from '../../models/model.js';
import { searchWeight } from '../../solvers/weight-search.js';
import { Reconstruction } from '../reconstruction/reconstructor.js';
import { firstSlices, sliceCount } from './data.js';
import { storedState, type Trainer, type Workbench } from './trainer.js';

/** One number needs no more slices than this, and fewer where each solve is dear. */
const mostSlices = (model: Model) => (model.work > 1000 ? 8 : 32);

export const tunedSchema = z.object({ gamma: z.number(), loss: z.number() });

/** `spend` hears of operator evaluations, summed over the slices. */
export async function tuneWeight(
  bench: Workbench,
  model: Model,
  weights: Weights,
  step: number,
  spend: (evaluations: number) => void,
): Promise<z.infer<typeof tunedSchema>> {
  using scope = new Scope(bench.scope.backend);
  const sets = firstSlices(bench.data.training, mostSlices(model));
  const problems = sets.map((set) => ({
    reconstruction: new Reconstruction(scope, set.forward, set.measurements, {
      report: (activity) => bench.report('lower level', activity),
    }),
    sliceLosses: lossOf(scope, set).values,
  }));
  const lossAt = async (gamma: number) => {
    let loss = 0;
    for (const { reconstruction, sliceLosses } of problems) {
      const before = reconstruction.evaluations;
      const x = await reconstruction.solve(model, { ...weights, gamma });
      loss += sum(sliceLosses(x)) / sliceCount(sets);
      spend(reconstruction.evaluations - before);
    }
    bench.record({ type: 'weight', step, gamma, loss });
    return loss;
  };
  const { weight: gamma, loss } = await searchWeight(lossAt, weights.gamma);
  return { gamma, loss };
}

const stateSchema = z.object({ evaluations: z.number(), tuned: tunedSchema.optional() });

export function weightTrainer(bench: Workbench, model: Model): Trainer {
  const { settings, checkpoint, data } = bench;
  const state = checkpoint ? storedState(stateSchema, checkpoint) : { evaluations: 0 };
  const weights = { parameters: {}, gamma: settings.gamma, w: settings.w };
  return {
    get step() {
      return state.tuned ? 1 : 0;
    },
    get budget() {
      return state.evaluations / sliceCount(data.training);
    },
    ended: () => state.tuned && 'finished',
    async advance() {
      state.tuned = await tuneWeight(bench, model, weights, 1, (evaluations) => (state.evaluations += evaluations));
    },
    best: () => state.tuned && { ...weights, ...state.tuned },
    checkpoint: () => ({ state, arrays: {} }),
  };
}
