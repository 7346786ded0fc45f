/** A run's best model as a file to keep or to share. */
import { z } from 'zod';
import { InputError } from '../core/errors.js';
import { writeRegularizer, type Regularizer } from '../storage/regularizer-file.js';
import { readRunConfig } from '../storage/run/run-folder.js';
import { bestOfRun } from './catalogue.js';
import { defineJob } from './job.js';

const options = z.object({
  run: z.string().min(1).describe("A run's folder. It may still be training."),
  out: z.string().min(1).describe('The .safetensors file to write.'),
});

export interface ExportResult extends Pick<Regularizer, 'model' | 'gamma' | 'w' | 'outcome'> {
  readonly out: string;
}

export const exportRun = defineJob(options, async ({ run, out }): Promise<ExportResult> => {
  if (!out.toLowerCase().endsWith('.safetensors'))
    throw new InputError(`${out}: a regularizer is a .safetensors file. End its name so.`);
  await readRunConfig(run);
  const regularizer = await bestOfRun(run);
  await writeRegularizer(out, regularizer);
  const { model, gamma, w, outcome } = regularizer;
  return { out, model, gamma, w, outcome };
});
