/** Draws objects to train on, for those who have no true images of their own. */
import { z } from 'zod';
import { InputError } from '../core/errors.js';
import { limits } from '../core/limits.js';
import { range } from '../core/numbers.js';
import { Random } from '../core/random.js';
import { featureKinds } from '../drawing/features.js';
import { drawnObject } from '../drawing/objects.js';
import { assertVacant } from '../formats/files/atomic-file.js';
import { createVolumeWriter, outputFormatOf } from '../images/output/outputs.js';
import type { ConvertResult } from './convert.js';
import { defineJob } from './job.js';
import { simulationOptions } from './simulation/options.js';

const options = z.object({
  out: z.string().min(1).describe('Where to write. The extension chooses the format.'),
  objects: z.int().min(1).default(64).describe('How many different objects to draw, one after another.'),
  slices: z.int().min(1).default(1).describe('How many adjacent slices to draw of each object. Voxels are cubes.'),
  size: z.int().min(8).max(2048).default(128).describe('The side of a slice in pixels.'),
  features: z
    .array(z.enum(featureKinds))
    .min(1)
    .optional()
    .describe(`What the objects may be made of. By default all of ${featureKinds.join(', ')}.`),
  seed: simulationOptions.shape.seed,
});

export const draw = defineJob(options, async (given, context): Promise<ConvertResult> => {
  const { out, objects, slices, size, features, seed = 0 } = given;
  const volume = { slices: objects * slices, rows: size, columns: size, units: 'arbitrary' } as const;
  if (volume.slices > limits.slices)
    throw new InputError(`That is more than ${limits.slices} slices in all. Give fewer --objects or --slices.`);
  const { name } = outputFormatOf(out);
  await assertVacant(out);
  const writer = await createVolumeWriter(
    out,
    { ...volume, description: `Drawn objects, seed ${seed}` },
    { warn: (message) => context.warn(message) },
  );
  try {
    for (const object of range(objects)) {
      const sliceAt = drawnObject(size, new Random(seed, object), features);
      for (const slice of range(slices)) {
        context.progress('Drawing', object * slices + slice, volume.slices);
        await context.breathe();
        await writer.append(sliceAt(slice));
      }
    }
    await writer.finish();
  } catch (error) {
    await writer.abandon();
    throw error;
  }
  return { out, format: name, ...volume };
});
