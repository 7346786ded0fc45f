/** The options of `sweep`: its own, and those of `train` and `reconstruct`, which it passes on. */
import { z } from 'zod';
import { flagOf, InputError } from '../../core/errors.js';
import { computeOptions } from '../backends.js';
import { modelFileOption } from '../model-files.js';
import { reconstruct } from '../reconstruction/reconstruct.js';
import { trainOptions } from '../training/options.js';

export type Options = Record<string, unknown>;
type Fields = Record<string, z.ZodOptional>;

/** Slurm takes no larger array unless its MaxArraySize is raised. */
export const mostTasks = 1000;

const path = z.string().min(1);

const ownOptions = z
  .object({
    out: path.describe("The sweep's folder, which must not exist yet."),
    grid: z
      .array(z.string())
      .describe('Train once for each combination of these settings, as in: --grid gamma=1,2.5 seed=0,1'),
    scan: path.describe('Reconstruct this scan in shards, instead of training.'),
    shards: z.int().min(1).max(mostTasks).describe('Into how many shards the scan is split.'),
    volume: path.describe("Where the joined shards go, in any format. By default volume.npy in the sweep's folder."),
    slurm: z.boolean().describe('Submit the tasks as a Slurm job array, instead of running them here in turn.'),
    sbatch: z
      .array(z.string())
      .describe("sbatch's options without their dashes, as in: --sbatch partition=short time=4:00:00 mem=8G"),
    atOnce: z.int().min(1).describe('The most Slurm tasks to run at one time.'),
    wait: z.boolean().describe("Wait until Slurm's tasks have ended."),
    resume: path.describe("A sweep's folder, to carry on with the tasks that are not finished."),
    gather: path.describe("A sweep's folder, to bring its table up to date and show it."),
    modelFiles: z
      .array(modelFileOption)
      .describe('With --resume: the .js files of your own models, where --model is too few.'),
    index: z.int().min(0).describe('With --resume: run only this task, counted from 0, as a Slurm task does.'),
  })
  .partial();

/** `--scan` is taken here, so train's group of that name is spread out: `scan.centre` becomes `scanCentre`. */
const scanGroup = Object.entries(trainOptions.shape.scan.unwrap().shape).map(([inner, field]) => ({
  name: `scan${inner[0].toUpperCase()}${inner.slice(1)}`,
  inner,
  field,
}));

export const trainFields: Fields = {
  ...trainOptions.omit({ out: true, resume: true, scan: true }).shape,
  ...Object.fromEntries(scanGroup.map(({ name, field }) => [name, field])),
};

/** Without its default, so that a regularizer that was not given can be told from one that was. */
const regularizer = path.describe(reconstruct.options.shape.regularizer.description ?? '').optional();

export const reconstructFields: Fields = {
  ...reconstruct.options.omit({ out: true, scan: true, saveAnswers: true }).shape,
  regularizer,
};

/** An option that means one thing to each job is let through here, and checked by the job that gets it. */
const twofoldFields = Object.entries(trainFields).flatMap(([name, field]) => {
  if (!(name in reconstructFields) || reconstructFields[name].unwrap() === field.unwrap()) return [];
  const [training, scanning] = [field, reconstructFields[name]].map(
    (each) => each.description ?? z.globalRegistry.get(each.unwrap())?.description,
  );
  return [
    [
      name,
      z.union([z.number(), z.string(), field.unwrap()]).describe(`${training} With --scan: ${scanning}`).optional(),
    ],
  ];
});

export const sweepOptions = z.object({
  ...ownOptions.shape,
  ...trainFields,
  ...reconstructFields,
  ...(Object.fromEntries(twofoldFields) as Fields),
  ...computeOptions.shape,
}) as unknown as z.ZodType<SweepOptions, SweepOptions>;

export type SweepOptions = z.infer<typeof ownOptions> & z.infer<typeof computeOptions> & Options;

/** An empty list is what the command line makes of no arguments. */
function isGiven(value: unknown): boolean {
  return value !== undefined && !(Array.isArray(value) && value.length === 0);
}

export function givenAmong(given: Options, fields: object): Options {
  return Object.fromEntries(Object.entries(given).filter(([name, value]) => name in fields && isGiven(value)));
}

/** An option that would change nothing is refused, lest users think that it did. */
export function assertOnly(usable: readonly string[], given: Options, what: string): void {
  const idle = Object.keys(given).find((name) => isGiven(given[name]) && !usable.includes(name));
  if (idle === 'images') throw new InputError(`Images do not go with ${what}. Leave them out.`);
  if (idle) throw new InputError(`${flagOf(idle)} does not go with ${what}. Leave it out.`);
}

/** Options as `train` takes them. */
export function withScanGroup(flat: Options): Options {
  const scan = scanGroup.filter(({ name }) => name in flat).map(({ name, inner }) => [inner, flat[name]]);
  const rest = Object.entries(flat).filter(([name]) => name in trainOptions.shape);
  return { ...Object.fromEntries(rest), ...(scan.length > 0 && { scan: Object.fromEntries(scan) }) };
}
