/** The command lines that repeat a job, a run or what the app shows. Their paths are absolute. */
import { resolve } from 'node:path';
import { z } from 'zod';
import { outputFormatOf } from '../images/output/outputs.js';
import { readRun, type Run } from '../storage/run/run-folder.js';
import { computeOptions } from './backends.js';
import { methods } from './catalogue.js';
import { commandLineOf, commandWords, plainArguments, type CommandName } from './command-line.js';
import { trainingAsBegun } from './editions.js';
import { defineJob, parseOptions } from './job.js';
import { withAbsolutePaths } from './paths.js';
import { fittedOptions, reconstruct } from './reconstruction/reconstruct.js';
import { methodOptions } from './reconstruction/method.js';
import { outputOptions } from './reconstruction/output.js';
import { noiseModelOption } from './noise.js';
import { findSeries, pathsOption } from './simulation/slices.js';
import { simulate } from './simulation/simulate.js';

const path = z.string().min(1);
const anyOptions = z.record(z.string(), z.unknown());

async function wordsOf(name: CommandName, options: Record<string, unknown>): Promise<string[]> {
  const { out } = options;
  return commandWords(name, {
    ...(await withAbsolutePaths(options)),
    out: typeof out === 'string' ? resolve(out) : out,
  });
}

export const repeatJob = defineJob(
  z.object({ name: z.enum(Object.keys(plainArguments) as CommandName[]), options: anyOptions }),
  async ({ name, options }) => commandLineOf([await wordsOf(name, options)]),
);

/** The clock and the user stop a run at no fixed step, so the steps that it took stand in for them where they can. */
function limitsOf({ config, trace, status }: Run): { limits: Record<string, unknown>; notes: string[] } {
  const last = trace.at(-1);
  const isCutShort = status === 'stopped' || (last?.type === 'end' && last.reason === 'minutes');
  const { minutes } = config.options;
  if (!isCutShort && minutes === undefined) return { limits: {}, notes: [] };
  const doubt = 'This run went by the clock or was stopped, so the command may end with another model.';
  // The other trainers plan their rates by the number of steps.
  const isPlanned = methods.some(({ name, training }) => name === config.model && training !== 'bilevel');
  if (!isCutShort || !last || last.step <= 0 || isPlanned) return { limits: {}, notes: [doubt] };
  // A warm-up and the stage on crops may each take only a share of the minutes.
  const hadTimedStage = minutes !== undefined && trace.some(({ type }) => type === 'warmup' || type === 'crops');
  const note = `The run was cut short after ${last.step} step(s), so the command stops there too.`;
  return { limits: { minutes: undefined, steps: last.step }, notes: hadTimedStage ? [note, doubt] : [note] };
}

export const repeatRun = defineJob(
  z.object({
    run: path.describe("A run's folder."),
    out: path.optional().describe("The folder for the repeat. By default the run's own name with -again."),
  }),
  async ({ run: folder, out = `${resolve(folder)}-again` }) => {
    const run = await readRun(folder);
    const { limits, notes } = limitsOf(run);
    // A run never names code to be run, so it does not know where a user's model lies.
    if (run.config.formula)
      notes.push(`Put the path of your model's .js file in place of --model ${run.config.model}.`);
    const options = { out, ...trainingAsBegun(run.config.options, run.config.edition), ...limits };
    return commandLineOf([await wordsOf('train', options)], notes);
  },
);

export const reconstructionRequest = z.object({
  source: z.union([z.object({ scan: path }), z.object({ images: pathsOption.min(1), series: z.string() })]),
  /** How the scan is read, or how it is simulated from the images. */
  settings: anyOptions.default({}),
  slice: z.int().min(0).optional().describe('The one slice to reconstruct. By default, all of them.'),
  /** The summary of the method as it was prepared for all the slices. */
  fitted: z.object({ gamma: z.number(), intensity: z.number(), noiseModel: noiseModelOption }).partial().optional(),
  ...reconstruct.options.pick({ out: true, regularizer: true, model: true }).shape,
  ...outputOptions.shape,
  ...methodOptions.shape,
  ...computeOptions.shape,
});

/** The number in the file of a slice that was counted within a selection `from:to:step`. */
function sliceInFile(slice: number, selection: unknown): number {
  const [from, , step] = String(selection ?? '').split(':');
  return Number(from) + slice * Number(step || 1);
}

/**
 * The options of the jobs that carry a request out. Images are first simulated into the file `scan`. An automatic weight
 * is fitted on the middle of the chosen slices, so one slice alone comes out the same only with the `fitted` numbers.
 */
export async function reconstructionSteps(
  request: z.input<typeof reconstructionRequest>,
  scan: string,
): Promise<{ simulate?: z.input<typeof simulate.options>; reconstruct: z.input<typeof reconstruct.options> }> {
  const { source, settings, slice, fitted, ...rest } = parseOptions(reconstructionRequest, request);
  const options = {
    ...rest,
    ...(fitted?.intensity !== undefined && fittedOptions(fitted)),
    ...(slice !== undefined && { slices: sliceInFile(slice, settings.slices) }),
  };
  if ('scan' in source)
    return {
      reconstruct: parseOptions(reconstruct.options, { ...settings, model: undefined, ...options, scan: source.scan }),
    };

  const { images, series } = source;
  const { out, format, backend, threads } = rest;
  const quietly = { progress() {}, note() {}, warn() {}, signal: undefined };
  const keepsPatient =
    outputFormatOf(out, format).name === 'dicom' && (await findSeries(images, [series], quietly))[0].study;
  return {
    simulate: parseOptions(simulate.options, { ...settings, images, series: [series], out: scan, backend, threads }),
    reconstruct: { ...(keepsPatient && { patientFrom: images, patientSeries: series }), ...options, scan },
  };
}

export const repeatReconstruction = defineJob(reconstructionRequest, async (request) => {
  const scan = `${resolve(request.out).replace(/(\.nii)?\.\w+$/i, '')}-scan.npz`;
  const steps = await reconstructionSteps(request, scan);
  const simulation = steps.simulate ? [await wordsOf('simulate', steps.simulate)] : [];
  return commandLineOf([...simulation, await wordsOf('reconstruct', steps.reconstruct)]);
});
