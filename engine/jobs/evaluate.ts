/** Simulates scans of some images, reconstructs them in several ways, and compares the results with the images. */
import { z } from 'zod';
import { batchesOf, mean } from '../core/numbers.js';
import { subStack, valueRange, type Stack } from '../core/stack.js';
import { createForward } from '../operators/forward.js';
import { qualityOf, type Quality } from '../operators/metrics.js';
import { computeOptions, openBackend } from './backends.js';
import { defineJob } from './job.js';
import { modelFileOption, withModelFiles } from './model-files.js';
import { dataRangeOf } from './reconstruction/reconstruct.js';
import { methodNamed, methodOptions, prepareMethod, type MethodSummary } from './reconstruction/method.js';
import { batchSizeOf } from './reconstruction/extent.js';
import { measureSingly, readTruth } from './simulation/measure.js';
import { resolveSimulation, simulatedGeometry, simulationOptions, type Simulation } from './simulation/options.js';
import { allSlices, findSeries, pathsOption, seriesOption, withoutQuarterDoseTwins } from './simulation/slices.js';

const options = z.object({
  images: pathsOption.min(1).describe('Image files and folders.'),
  regularizer: pathsOption
    .min(1)
    .optional()
    .describe(
      "What to compare: fbp, built-in regularizers, .safetensors files or runs' folders. By default fbp, tv and foe.",
    ),
  model: z
    .union([z.array(modelFileOption), modelFileOption])
    .optional()
    .describe("For regularizers of your own models, those models' .js files."),
  series: seriesOption,
  ...simulationOptions.shape,
  ...methodOptions.shape,
  ...computeOptions.shape,
});

/** `dataRange` is the span of values that PSNR takes as its peak, and that sets SSIM's constants. */
type SliceScore = Quality & { readonly dataRange: number };

/** PSNR and SSIM are means over the slices. */
export interface Score extends MethodSummary, Quality {
  readonly parameters: number;
  readonly seconds: number;
  readonly perSlice: SliceScore[];
}

export interface Evaluation {
  readonly slices: number;
  readonly simulation: Simulation;
  /** The widest of the slices' data ranges. They differ only for unscaled images, which are measured in batches. */
  readonly dataRange: number;
  readonly results: Score[];
}

/** Each slice as it is reconstructed, for callers that draw it. */
export interface SliceEvent {
  type: 'slice';
  slice: number;
  regularizer: string;
  image: Stack;
  truth: Stack;
}

export const evaluate = defineJob<typeof options, Evaluation, SliceEvent>(options, async (given, context) => {
  const names = given.regularizer ?? ['fbp', 'tv', given.task === 'denoise' ? 'learned-tv' : 'foe'];
  const chosen = await withModelFiles(given.model, () => Promise.all(names.map(methodNamed)));
  const series = await findSeries(given.images, given.series, context);
  const slices = withoutQuarterDoseTwins(allSlices(series));
  const simulation = resolveSimulation(given, series);
  const geometry = simulatedGeometry(simulation, series[0]);

  using scope = await openBackend(given, context);
  const forward = createForward(scope, geometry);
  const simulateBatch = async (start: number, count: number) => {
    const truth = await readTruth(slices.slice(start, start + count), simulation);
    return { truth, measurements: measureSingly(scope, forward, truth, simulation, start) };
  };
  const sample = async () => (await simulateBatch(Math.floor(slices.length / 2), 1)).measurements;
  const tallies = [];
  for (const named of chosen) {
    const method = await prepareMethod(scope, named, { geometry, simulation, sample }, given, context);
    tallies.push({ method, seconds: 0, perSlice: [] as SliceScore[] });
  }

  for (const [start, count] of batchesOf(slices.length, batchSizeOf({ geometry, measurements: series[0] }))) {
    const { truth, measurements } = await simulateBatch(start, count);
    const dataRange = dataRangeOf(truth);
    for (const [index, tally] of tallies.entries()) {
      const report = (done: number) =>
        context.progress('Evaluating', start * names.length + (index + done) * count, slices.length * names.length);
      report(0);
      await context.breathe();
      const started = performance.now();
      const images = await tally.method.reconstruct(measurements, { onProgress: ({ done }) => report(done) });
      tally.seconds += (performance.now() - started) / 1000;
      tally.perSlice.push(...qualityOf(images, truth, dataRange).map((quality) => ({ ...quality, dataRange })));
      for (let i = 0; i < count; i++) {
        context.emit({
          type: 'slice',
          slice: start + i,
          regularizer: names[index],
          image: subStack(images, i),
          truth: subStack(truth, i),
        });
      }
    }
  }

  const results = tallies.map(({ method: { summary, parameters }, seconds, perSlice }) => ({
    ...summary,
    psnr: mean(perSlice.map(({ psnr }) => psnr)),
    ssim: mean(perSlice.map(({ ssim }) => ssim)),
    parameters,
    seconds,
    perSlice,
  }));
  const dataRange = valueRange(results[0].perSlice.map((slice) => slice.dataRange)).max;
  return { slices: slices.length, simulation, dataRange, results };
});
