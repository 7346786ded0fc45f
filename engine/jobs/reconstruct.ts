/** A scan to a volume on disk, a batch of slices at a time. */
import { z } from 'zod';
import { OutOfMemoryError } from '../core/errors.js';
import { mean } from '../core/numbers.js';
import { valueRange, type Stack } from '../core/stack.js';
import { assertVacant } from '../formats/atomic-file.js';
import { openScan } from '../formats/open-scan.js';
import { createVolumeWriter, outputFormatOf, outputFormats } from '../formats/outputs.js';
import { scanOptionsSchema } from '../formats/scan-options.js';
import type { Scan, Units } from '../formats/sources.js';
import { qualityOf, type Quality } from '../operators/metrics.js';
import { assertFits, computeOptions, openBackend } from './backends.js';
import { defineJob } from './job.js';
import {
  methodNamed,
  methodOptions,
  prepareMethod,
  type MethodSummary,
  type ScanToFit,
} from './reconstruction/method.js';
import { batchSizeOf, reconstructionBytes } from './reconstruction/extent.js';
import type { ProgressHook } from './reconstruction/progress.js';

const options = z.object({
  scan: z.string().min(1).describe('A scan file, or a folder of DICOM-CT-PD projections.'),
  out: z.string().min(1).describe('Where to write. The extension chooses the format.'),
  regularizer: z
    .string()
    .min(1)
    .default('foe')
    .describe("fbp, a built-in regularizer, a .safetensors file, or a run's folder."),
  format: z
    .enum(outputFormats.map(({ name }) => name))
    .optional()
    .describe('The format, where the extension does not tell it.'),
  ...methodOptions.shape,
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

/** HU where the scanner gave the attenuation of water, and otherwise as they are. */
export function inOutputUnits(images: Stack, { water }: Pick<Scan, 'water'>): Stack {
  return water ? { ...images, data: images.data.map((mu) => (1000 * (mu - water)) / water) } : images;
}

/** The range for PSNR and SSIM: 1, unless the truth was not scaled and lies far outside [0, 1]. */
export function dataRangeOf(truth: Stack): number {
  const { min, max } = valueRange(truth.data);
  return min < -0.5 || max > 1.5 ? max - min : 1;
}

export const reconstruct = defineJob(options, async (given, context): Promise<ReconstructResult> => {
  const started = performance.now();
  const { out, format } = given;
  outputFormatOf(out, format);
  await assertVacant(out);
  const named = await methodNamed(given.regularizer);
  const scan = await openScan(given.scan, scanOptionsSchema.parse(given), context);
  context.tell(scan);
  const { geometry, measurements, placement, study } = scan;
  const { rows, columns } = geometry ?? measurements;
  const volume = { slices: measurements.slices, rows, columns, units: scan.water ? 'hu' : 'arbitrary' } as const;
  assertFits(reconstructionBytes(scan), 'Give a smaller --size, or fewer views with --keep-views.');

  using scope = await openBackend(given, context);
  const method = await prepareMethod(scope, named, scanToFit(scan), given, context);
  const description = `Tomaid ${method.summary.model}`;
  const writer = await createVolumeWriter(
    out,
    { ...volume, description, pixelSize: geometry?.pixelSize, placement, study },
    { format, warn: (message) => context.warn(message) },
  );
  const qualities: Quality[] = [];
  try {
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
      await writer.append(inOutputUnits(images, scan));
      const truth = await scan.truth?.read(done, count);
      if (truth) qualities.push(...qualityOf(images, truth, dataRangeOf(truth)));
      done += count;
    }
    await writer.finish();
  } catch (error) {
    await writer.abandon();
    throw error;
  }
  const quality = scan.truth && {
    psnr: mean(qualities.map(({ psnr }) => psnr)),
    ssim: mean(qualities.map(({ ssim }) => ssim)),
  };
  return { out, ...volume, ...method.summary, ...quality, seconds: (performance.now() - started) / 1000 };
});
