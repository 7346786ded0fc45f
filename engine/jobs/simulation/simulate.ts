/** Images to a scan file with its ground truth. */
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { batchesOf } from '../../core/numbers.js';
import { assertVacant } from '../../formats/files/atomic-file.js';
import { createScanFile } from '../../scans/scan-file.js';
import { createForward } from '../../operators/forward.js';
import { computeOptions, openBackend } from '../backends.js';
import { defineJob } from '../job.js';
import { measureSingly, readScaledTruth } from './measure.js';
import { resolveSimulation, simulatedGeometry, simulationOptions, type Simulation } from './options.js';
import { originOf } from './origin.js';
import { allSlices, findSeries, pathsOption, seriesOption } from './slices.js';

const options = z.object({
  images: pathsOption.min(1).describe('Image files and folders.'),
  out: z.string().min(1).describe('The scan to write, a .npz file.'),
  series: seriesOption,
  ...simulationOptions.shape,
  ...computeOptions.shape,
});

export interface SimulateResult {
  readonly out: string;
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  readonly simulation: Simulation;
}

const batchSize = 16;

export const simulate = defineJob(options, async (given, context): Promise<SimulateResult> => {
  const { out } = given;
  if (!out.toLowerCase().endsWith('.npz')) throw new InputError(`${out}: a scan is a .npz file. End its name so.`);
  await assertVacant(out);
  const series = await findSeries(given.images, given.series, context);
  const slices = allSlices(series);
  const simulation = resolveSimulation(given, series);
  const geometry = simulatedGeometry(simulation, series[0]);
  const { size, noise, photons, opticalDepth, seed, scale } = simulation;
  const shape = { slices: slices.length, rows: size ?? series[0].rows, columns: size ?? series[0].columns };
  const origin = originOf(series, simulation);
  context.tell(origin);

  using scope = await openBackend(given, context);
  const forward = createForward(scope, geometry);
  const writer = await createScanFile(out, {
    ...shape,
    geometry,
    hasTruth: true,
    simulation: { noise, photons, opticalDepth, seed, scale },
    placement: origin.placement,
  });
  try {
    for (const [start, count] of batchesOf(slices.length, batchSize)) {
      context.progress('Simulating', start, slices.length);
      await context.breathe();
      const { truth, ends } = await readScaledTruth(slices.slice(start, start + count), simulation);
      await writer.append(measureSingly(scope, forward, truth, simulation, start), truth, origin.hounsfield && ends);
    }
    await writer.finish();
  } catch (error) {
    await writer.abandon();
    throw error;
  }
  return { out, ...shape, simulation };
});
