/** One cell of a grid: an ordinary run, in a folder directly inside the sweep's. */
import { join } from 'node:path';
import { isRunFolder, readRun, readRunRegularizer } from '../../storage/run/run-folder.js';
import type { Cell, GridPlan } from '../../storage/sweep/sweep-folder.js';
import { methodNamed } from '../../methods/methods.js';
import { computeOptions } from '../backends.js';
import { trainingAsBegun } from '../editions.js';
import { parseOptions } from '../job.js';
import { train } from '../training/train.js';
import { limitOptions, trainOptions, type TrainOptions } from '../training/options.js';
import type { Task } from './tasks.js';

/** `train --resume` would give all the minutes again, and so favour the cells that were pre-empted. */
async function limitsLeft(run: string, options: TrainOptions): Promise<TrainOptions> {
  if (options.minutes === undefined) return {};
  const spent = ((await readRun(run)).trace.at(-1)?.seconds ?? 0) / 60;
  return { ...limitOptions.parse(options), minutes: Math.max(options.minutes - spent, Number.EPSILON) };
}

export function cellTask(folder: string, { edition }: GridPlan, { name, settings, options: stored }: Cell): Task {
  const run = join(folder, name);
  return {
    name,

    async describe() {
      if (!(await isRunFolder(run))) return { status: 'waiting', settings, figures: {} };
      const { status, trace } = await readRun(run);
      const { steps, loss, validationPsnr, validationGain } = (await readRunRegularizer(run))?.outcome ?? {};
      const last = trace.at(-1);
      const figures = { steps, loss, validationPsnr, budget: last?.budget, seconds: last?.seconds, validationGain };
      return { status, settings, figures, message: last?.type === 'end' ? last.message : undefined };
    },

    async run(compute, context) {
      const options = parseOptions(trainOptions, { ...trainingAsBegun(stored, edition), ...compute });
      // `train` would run a path that stands where the model's name should.
      if (options.model) methodNamed(options.model);
      const hasBegun = await isRunFolder(run);
      if (!hasBegun && edition === 1 && options.start === 'foe')
        context.warn(`${name} starts from the built-in foe, which has been trained anew since this sweep was planned.`);
      await train(
        hasBegun
          ? { resume: run, ...computeOptions.parse(options), ...(await limitsLeft(run, options)) }
          : { ...options, out: run },
        { signal: context.signal, onEvent: (event) => context.emit(event) },
      );
    },
  };
}
