/** A trained regularizer as a safetensors file. It holds no patient name, ID or path. */
import { z } from 'zod';
import { geometrySchema } from '../core/geometry.js';
import { messageOf } from '../core/errors.js';
import { findMethod, type Method } from '../methods/methods.js';
import type { Weights } from '../models/model.js';
import { sizesSchema } from '../models/sizes.js';
import { FileError } from '../formats/files/bytes.js';
import { openSafetensors, writeSafetensors } from '../formats/safetensors/safetensors.js';
import { jsonOrUndefined, parseVersioned } from '../formats/files/versioned.js';

const formatVersion = 1;

/** What the regularizer was trained for. A scan of the same kind needs no new weight. */
export const setupSchema = z.object({
  task: z.enum(['ct', 'denoise']),
  geometry: geometrySchema.optional(),
  /** The deviation of the noise in the scaled measurements. */
  noise: z.number().nonnegative(),
  /** `measured` pairs were divided by `intensity`. */
  scaling: z.enum(['minmax', 'hu', 'none', 'measured']),
  intensity: z.number().positive(),
});

/** What images show. A network that has seen only one of these draws it into the others. */
export const subjectSchema = z.enum(['patients', 'materials', 'photographs']);

/** How the training went. */
export const outcomeSchema = z.object({
  slices: z.int(),
  steps: z.int(),
  /** Mean of ½‖x − x*‖², or of the misfit on left-out views, over the training slices. */
  loss: z.number().optional(),
  /** Operator evaluations for each slice. */
  budget: z.number(),
  seconds: z.number(),
  validationPsnr: z.number().optional(),
  /** Without true images: the share by which the validation slices' misfit fell. It is 0 where the run kept its start. */
  validationGain: z.number().optional(),
  /** Absent for methods that have no error bounds. */
  bounds: z.enum(['certified', 'estimated', 'not convex']).optional(),
  preset: z.string(),
  seed: z.int(),
});

export type Setup = z.infer<typeof setupSchema>;
export type Subject = z.infer<typeof subjectSchema>;
export type Outcome = z.infer<typeof outcomeSchema>;

export interface Regularizer extends Weights {
  /** A method's name. */
  readonly model: string;
  /** For a user's own model, the fingerprint of the formula that it was trained with. */
  readonly formula?: string;
  /** What it was trained on, where that was said. */
  readonly subject?: Subject;
  /** Both are absent from a file that another program made. */
  readonly setup?: Setup;
  readonly outcome?: Outcome;
}

const number = z.string().transform(Number).pipe(z.number());
const json = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((text) => jsonOrUndefined(String(text)), schema);

const metadataSchema = z.object({
  model: z.string(),
  formula: z.string().optional(),
  subject: subjectSchema.optional().catch(undefined),
  gamma: number.pipe(z.number().positive()),
  w: number.pipe(z.number().positive()),
  task: setupSchema.shape.task.optional(),
  geometry: json(geometrySchema).optional(),
  noise: number.optional(),
  scaling: setupSchema.shape.scaling.optional(),
  intensity: number.optional(),
  result: json(outcomeSchema).optional(),
});

export async function writeRegularizer(
  path: string,
  regularizer: Regularizer,
  options?: { replace?: boolean },
): Promise<void> {
  const { model, formula, subject, gamma, w, parameters, setup, outcome } = regularizer;
  const fields = {
    format_version: formatVersion,
    model,
    formula,
    subject,
    gamma,
    w,
    ...setup,
    bounds: outcome?.bounds,
    result: outcome,
  };
  const metadata = Object.entries(fields).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, typeof value === 'string' ? value : JSON.stringify(value)] as const],
  );
  await writeSafetensors(path, parameters, Object.fromEntries(metadata), options);
}

/** At the sizes that the file's tensors show. */
function methodIn(path: string, name: string, shapes: ReadonlyMap<string, readonly number[]>): Method {
  const method = findMethod(name);
  if (!method) throw new FileError(path, `its model "${name}" is unknown to this Tomaid. Update Tomaid.`);
  const { data: sizes, error } = sizesSchema.safeParse(method.sizesIn(Object.fromEntries(shapes)));
  try {
    if (sizes) return method.resized(sizes);
    throw new Error(`${String(error.issues[0].path[0])}: ${error.issues[0].message}.`);
  } catch (cause) {
    throw new FileError(path, `its tensors have sizes that no ${name} can have. ${messageOf(cause)}`, { cause });
  }
}

export async function readRegularizer(path: string): Promise<Regularizer> {
  const file = await openSafetensors(path);
  const { model, formula, subject, gamma, w, result, ...rest } = parseVersioned(
    path,
    'regularizer',
    formatVersion,
    metadataSchema,
    file.metadata,
  );
  // Without its model's file, a user's regularizer can still be looked at and copied.
  const method = formula && !findMethod(model) ? undefined : methodIn(path, model, file.shapes);

  const arrays = (method ? Object.entries(method.shapes) : [...file.shapes]).map(async ([name, shape]) => {
    const found = file.shapes.get(name);
    if (found?.join() === shape.join()) return [name, await file.read(name)] as const;
    const problem = found ? `it is ${found.join('×')}` : 'it is missing';
    throw new FileError(path, `a ${model} needs a tensor "${name}" of ${shape.join('×')}, but ${problem}.`);
  });
  const parameters = Object.fromEntries(await Promise.all(arrays));
  const fault = method?.model?.faultIn?.(parameters);
  if (fault) throw new FileError(path, fault);
  return {
    model,
    ...(formula && { formula }),
    ...(subject && { subject }),
    gamma,
    w,
    parameters,
    setup: setupSchema.safeParse(rest).data,
    outcome: result,
  };
}
