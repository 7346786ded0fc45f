/** What the experiments share: their options, trainings that pick up where they stopped, and common figures. */
import { join } from 'node:path';
import { z } from 'zod';
import { mean } from '../../core/numbers.js';
import type { NamedArray } from '../../core/parameters.js';
import { createStack, valueRange, type Stack } from '../../core/stack.js';
import type { Panel } from '../../reports/report.js';
import { isRunFolder, readRun, type Run } from '../../storage/run/run-folder.js';
import { computeOptions } from '../backends.js';
import { evaluate, type Evaluation } from '../evaluate.js';
import type { JobContext } from '../job.js';
import type { SimulationOptions } from '../simulation/options.js';
import { pathsOption } from '../simulation/slices.js';
import { train } from '../training/train.js';
import type { TrainOptions } from '../training/options.js';
import type { TrainEvent } from '../training/session.js';

export const studyOptions = z.object({
  experiment: z
    .enum(['ct', 'tv', 'bound'])
    .describe(
      'ct: the six CT methods. tv: learned TV, and MAID against fixed settings. bound: the error bound against the true error.',
    ),
  out: z.string().min(1).describe('The folder for the runs and the report. The same command again carries on in it.'),
  train: pathsOption.optional().describe('The training images. With --quick, phantoms by default.'),
  test: pathsOption.optional().describe('The test images, which no choice is made on.'),
  quick: z.boolean().optional().describe('Tiny images and a few steps: a check that everything runs, not a result.'),
  builtIn: z
    .boolean()
    .optional()
    .describe("Use the built-in regularizers in the table, instead of training one's own."),
  budget: z
    .number()
    .positive()
    .optional()
    .describe('tv: the iterations of each run in the comparison of step sizes. By default 8,000.'),
  seed: z.int().min(0).default(0).describe('Fixes every random choice.'),
  ...computeOptions.shape,
});

export type StudyOptions = z.output<typeof studyOptions>;

export const citation =
  'Bogensperger, Ehrhardt, Pock, Salehi and Wong, “An Adaptively Inexact Method for Bilevel Learning Using Primal-Dual Style Differentiation”';

/** The test slice that figures show, and each method's result on it. */
export interface Shown {
  readonly slice: number;
  readonly truth: Stack;
  readonly images: Stack[];
}

export class Study {
  constructor(
    readonly options: StudyOptions,
    private readonly context: JobContext<TrainEvent>,
  ) {}

  /** Trains into a folder of the study, or finishes what is there. */
  async run(name: string, options: TrainOptions): Promise<Run> {
    const { out, train: images, seed, backend, threads } = this.options;
    const folder = join(out, 'runs', name);
    const earlier = (await isRunFolder(folder)) ? await readRun(folder) : undefined;
    if (earlier?.status === 'finished') return earlier;
    this.context.note(`${earlier ? 'Carrying on with' : 'Starting'} the run ${name}.`);
    const task = earlier ? { resume: folder } : { images, out: folder, seed, ...options };
    await train(
      { ...task, backend, threads },
      { signal: this.context.signal, onEvent: (event) => this.context.emit(event) },
    );
    await this.context.breathe();
    return readRun(folder);
  }

  /** Figures show the slice on which the last method is most typical. */
  async compare(regularizer: string[], simulation: SimulationOptions): Promise<Evaluation & { shown: Shown }> {
    const { test: images = [], seed, backend, threads } = this.options;
    const slices: { truth: Stack; images: Stack[] }[] = [];
    const evaluation = await evaluate(
      { images, regularizer, seed, backend, threads, ...simulation },
      {
        signal: this.context.signal,
        onEvent: (event) => {
          if (event.type !== 'slice') this.context.emit(event);
          else if (event.slice < mostCandidates)
            (slices[event.slice] ??= { truth: event.truth, images: [] }).images.push(event.image);
        },
      },
    );
    const psnrs = evaluation.results[regularizer.length - 1].perSlice.map(({ psnr }) => psnr);
    const distances = psnrs.slice(0, mostCandidates).map((psnr) => Math.abs(psnr - mean(psnrs)));
    const slice = distances.indexOf(Math.min(...distances));
    return { ...evaluation, shown: { slice, ...slices[slice] } };
  }

  warn(message: string): void {
    this.context.warn(message);
  }
}

/** Only so many slices are kept in memory to choose from. */
const mostCandidates = 32;

/** A bank's filters in a row, each scaled to its own largest weight, with grey as 0. */
export function filterPanel(name: string, label: string, { shape: [count, , size], data }: NamedArray): Panel {
  const cell = size + 1;
  const image = createStack(1, size, count * cell - 1);
  image.data.fill(1);
  for (let filter = 0; filter < count; filter++) {
    const weights = data.subarray(filter * size * size, (filter + 1) * size * size);
    const { max } = valueRange(weights.map(Math.abs));
    weights.forEach(
      (weight, tap) =>
        (image.data[Math.floor(tap / size) * image.columns + filter * cell + (tap % size)] = weight / (max || 1)),
    );
  }
  return { name, label, image, window: [-1, 1] };
}

export const whole = (value: number): string => Math.round(value).toLocaleString('en');
