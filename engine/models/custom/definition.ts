/** What a user writes to make a regularizer of their own. docs/models.md is its manual. */
import { z } from 'zod';
import type { Expression, FilterBank } from '../../backend/expression.js';
import { InputError } from '../../core/errors.js';
import type { Random } from '../../core/random.js';
import type { SaddlePenalty } from '../../solvers/problem.js';
import type { ThetaPart } from '../model.js';

type ShapesOf<Name extends string> = Readonly<Record<Name, readonly number[]>>;
type Banks<Name extends string> = Readonly<Record<Name, FilterBank>>;

export interface ModelDefinition<Name extends string = string> {
  readonly name: string;
  readonly title?: string;
  readonly summary?: string;
  /**
   * θ's arrays: `[outputs, inputs, size, size]` for a bank of filters, or `[channels]` for a number on each channel. As a
   * function, it lets `--filters` and `--filter-size` choose the sizes of its first array.
   */
  readonly shapes: ShapesOf<Name> | ((sizes: { filters: number; filterSize: number }) => ShapesOf<Name>);
  /** Fills each array's `data` with its first values. */
  start(theta: Record<Name, ThetaPart>, random: Random): unknown;
  /** R(x) is γ times the sum of this over all pixels and channels. */
  value(x: Expression, theta: Banks<Name>, settings: { w: number }): Expression;
  /** Moves θ to the nearest allowed point. Without it, the banks that start with filters of zero mean keep that mean. */
  project?(theta: Record<Name, ThetaPart>): unknown;
  /** The author's word that R is convex in x for every allowed θ. Only then can bounds be certified. */
  readonly convex?: boolean;
  /** γ for each unit of noise. By default, that at which R pulls on a noisy image as hard as a Fields of Experts. */
  readonly gammaPerNoise?: number;
  /** Hand-fused derivatives of the sum of `value`, without γ. */
  gradient?(x: Expression, theta: Banks<Name>, settings: { w: number }): Expression;
  hessianTimes?(x: Expression, X: Expression, theta: Banks<Name>, settings: { w: number }): Expression;
  /** R, with γ, in the form that PDHG takes, for x's step `tau` and a `share` of the step condition. */
  saddle?(theta: Banks<Name>, settings: { w: number; gamma: number; tau: number; share: number }): SaddlePenalty;
}

const length = z.int().min(1).max(256);

export const shapesSchema = z
  .record(
    z.string().regex(/^[A-Za-z][\w.]*$/),
    z
      .array(length)
      .refine(
        ({ length: axes, 2: size, 3: other }) =>
          axes === 1 || (axes === 4 && size === other && size % 2 === 1 && size <= 15),
        'give [channels], or [outputs, inputs, size, size] with an odd size up to 15',
      ),
  )
  .refine((shapes) => Object.keys(shapes).length > 0, 'give at least one array to train');

const code = z.custom((value) => typeof value === 'function', 'give a function');

const definitionSchema = z.strictObject({
  name: z.string().regex(/^[a-z][\w-]{0,39}$/i, 'give up to 40 letters, digits and dashes'),
  title: z.string().optional(),
  summary: z.string().optional(),
  shapes: z.custom((value) => typeof value === 'function' || typeof value === 'object', 'give the shape of each array'),
  start: code,
  value: code,
  project: code.optional(),
  convex: z.boolean().optional(),
  gammaPerNoise: z.number().positive().optional(),
  gradient: code.optional(),
  hessianTimes: code.optional(),
  saddle: code.optional(),
});

/** Throws an InputError that names the part of a definition that is wrong. */
export function assertPart(schema: z.ZodType, value: unknown, ...where: string[]): void {
  const issue = schema.safeParse(value).error?.issues[0];
  if (issue) throw new InputError(`${[...where, ...issue.path].join('.') || 'the model'}: ${issue.message}.`);
}

/** Checks the parts of a model, and gives it back. A model's file exports it as its default. */
export function defineModel<Name extends string>(definition: ModelDefinition<Name>): ModelDefinition<Name> {
  assertPart(definitionSchema, definition);
  return definition;
}
