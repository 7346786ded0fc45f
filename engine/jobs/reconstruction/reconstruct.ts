/** A scan to a volume on disk, a batch of slices at a time. */
import { z } from 'zod';
import { OutOfMemoryError } from '../../core/errors.js';
import { mean } from '../../core/numbers.js';
import { valueRange, type Stack } from '../../core/stack.js';
import { assertVacant } from '../../formats/files/atomic-file.js';
import { openScan } from '../../scans/open-scan.js';
import { outputFormatOf } from '../../images/output/outputs.js';
import { scanOptionsSchema } from '../../scans/scan-options.js';
import type { Scan, Units } from '../../formats/arrays/sources.js';
import { qualityOf, type Quality } from '../../operators/metrics.js';
import { answersOption, saveAnswers, withAnswers } from '../answers.js';
import { assertFits, computeOptions, openBackend } from '../backends.js';
import { defineJob } from '../job.js';
import { modelFileOption, withModelFiles } from '../model-files.js';
import {
  methodNamed,
  methodOptions,
  prepareMethod,
  type MethodOptions,
  type MethodSummary,
  type ScanToFit,
} from './method.js';
import { batchSizeOf, reconstructionBytes } from './extent.js';
import type { ProgressHook } from './progress.js';
import { inOutputUnits, outputOptions, planOutput } from './output.js';

const options = z.object({
  scan: z.string().min(1).describe('A scan file, or a folder of DICOM-CT-PD projections.'),
  out: z.string().min(1).describe('Where to write. The extension chooses the format.'),
  regularizer: z
    .string()
    .min(1)
    .default('foe')
    .describe("fbp, a built-in regularizer, a .safetensors file, or a run's folder."),
  model: modelFileOption.optional().describe("For a regularizer of your own model, that model's .js file."),
  ...outputOptions.shape,
  ...methodOptions.shape,
  answers: answersOption,
  saveAnswers: z
    .string()
    .min(1)
    .optional()
    .describe('Keep the options that say how to read this scan in a JSON file, for --answers.'),
  ...scanOptionsSchema.shape,
  ...computeOptions.shape,
});

export interface ReconstructResult extends MethodSummary, Partial<Quality> {
  readonly out: string;
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  readonly units: Units;
  readonly seconds: number;
}

export function scanToFit({ measurements, ...scan }: Scan): ScanToFit {
  return { ...scan, sample: () => measurements.read(Math.floor(measurements.slices / 2), 1) };
}

/** The options that set a method up as it was, without fitting it again. */
export function fittedOptions({ gamma, intensity, noiseModel }: Partial<MethodSummary>): MethodOptions {
  return { weight: gamma ?? 'trained', intensity, noiseModel };
}

/** The range for PSNR and SSIM: 1, unless the truth was not scaled and lies far outside [0, 1]. */
export function dataRangeOf(truth: Stack): number {
  const { min, max } = valueRange(truth.data);
  return min < -0.5 || max > 1.5 ? max - min : 1;
}

export const reconstruct = defineJob(options, async (flags, context): Promise<ReconstructResult> => {
  const started = performance.now();
  const given = await withAnswers(flags, context);
  const { out, format } = given;
  outputFormatOf(out, format);
  await assertVacant(out);
  if (given.saveAnswers) await assertVacant(given.saveAnswers);
  const [named] = await withModelFiles(given.model, async () => [await methodNamed(given.regularizer)]);
  const scan = await openScan(given.scan, scanOptionsSchema.parse(given), context);
  context.tell(scan);
  const { measurements } = scan;
  const output = await planOutput(scan, { ...given, model: named.regularizer?.model }, context);
  context.tell(output.summary);
  const { slices, rows, columns, units } = output.summary;
  const volume = { slices, rows, columns, units };
  assertFits(reconstructionBytes(scan), 'Give a smaller --size, or fewer views with --keep-views.');

  using scope = await openBackend(given, context);
  const method = await prepareMethod(scope, named, scanToFit(scan), given, context);
  const qualities: Quality[] = [];
  await output.write(async (append) => {
    for (let done = 0, batchSize = batchSizeOf(scan); done < volume.slices;) {
      context.progress('Reconstructing', done, volume.slices);
      await context.breathe();
      const count = Math.min(batchSize, volume.slices - done);
      const onProgress: ProgressHook = (batch) =>
        context.progress('Reconstructing', done + batch.done * count, volume.slices);
      const images = await method
        .reconstruct(await measurements.read(done, count), { onProgress })
        .catch((error: unknown) => {
          if (!(error instanceof OutOfMemoryError) || count === 1) throw error;
          context.warn(`Memory ran out. Going on with batches of ${(batchSize = Math.ceil(count / 2))}.`);
        });
      if (!images) continue;
      await append(inOutputUnits(images, scan));
      const truth = await scan.truth?.read(done, count);
      if (truth) qualities.push(...qualityOf(images, truth, dataRangeOf(truth)));
      done += count;
    }
  });
  if (given.saveAnswers) {
    await saveAnswers({ out: given.saveAnswers, answers: given });
    const but = (given.slices ?? given.z) === undefined ? '' : ', but for the choice of slices,';
    context.note(`Saved the answers${but} to ${given.saveAnswers}. Give it to --answers for the next scan.`);
  }
  const quality = scan.truth && {
    psnr: mean(qualities.map(({ psnr }) => psnr)),
    ssim: mean(qualities.map(({ ssim }) => ssim)),
  };
  return { out, ...volume, ...method.summary, ...quality, seconds: (performance.now() - started) / 1000 };
});
