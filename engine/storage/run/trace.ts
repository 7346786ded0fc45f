/** The lines of `trace.jsonl`. `budget` is operator evaluations so far, mean over the slices; `seconds` is training time so far. */
import { z } from 'zod';
import { jsonOrUndefined } from '../../formats/files/versioned.js';

const position = { step: z.int(), budget: z.number(), seconds: z.number() };
const tolerances = { alpha: z.number(), epsilon: z.number(), delta: z.number() };
/** `convex` is there only where it is false: the bounds then speak of the nearest local minimum. */
const kindOfBounds = { certified: z.boolean(), convex: z.boolean().optional() };
const maidStep = {
  ...position,
  ...tolerances,
  loss: z.number(),
  /** The exact loss lies between these. */
  lower: z.number(),
  upper: z.number(),
  gradientNorm: z.number(),
  ...kindOfBounds,
  /** The μ behind the bounds. */
  modulus: z.number(),
};

export const endReasons = [
  'steps',
  'budget',
  'minutes',
  'converged',
  'floor',
  'finished',
  'stopped',
  'failed',
] as const;

export const traceLineSchema = z.discriminatedUnion('type', [
  /** The loss on the whole training set before its first step. */
  z.object({ type: z.literal('start'), ...position, loss: z.number(), ...kindOfBounds }),
  /** An accepted step on the whole training set, counted from 1. */
  z.object({ type: z.literal('step'), ...maidStep }),
  /** An accepted step on a few slices, before those. They are counted up to 0. */
  z.object({ type: z.literal('warmup'), ...maidStep, slices: z.int() }),
  /**
   * A round of steps on small crops or on windows, `taken` in all so far. Rounds are counted up to 0, after the warm-up. `loss` is
   * their mean, scaled to the pixels of a slice.
   */
  z.object({
    type: z.literal('crops'),
    ...position,
    loss: z.number(),
    learningRate: z.number(),
    crops: z.int(),
    taken: z.int(),
  }),
  /** A step size at which a solver diverged, on the way to `step`. A shorter one is tried next. */
  z.object({ type: z.literal('diverged'), ...position, alpha: z.number() }),
  /** One test of a step size, on the way to `step`. */
  z.object({
    type: z.literal('trial'),
    ...position,
    ...tolerances,
    loss: z.number(),
    accepted: z.boolean(),
    verdict: z.enum(['accepted', 'too long', 'unproven']),
  }),
  /** A pass over the slices by ACR or LPD, with the mean of their own loss. */
  z.object({ type: z.literal('epoch'), ...position, loss: z.number(), learningRate: z.number() }),
  /** One weight tried for TV or ACR. */
  z.object({ type: z.literal('weight'), ...position, loss: z.number(), gamma: z.number() }),
  z.object({ type: z.literal('validation'), ...position, psnr: z.number(), ssim: z.number() }),
  /**
   * Validation without true images: the `misfit` on the left-out views of slices that were kept apart, the share by which it
   * lies below the start's, and whether the run now keeps this model.
   */
  z.object({ type: z.literal('prediction'), ...position, misfit: z.number(), gain: z.number(), kept: z.boolean() }),
  z.object({ type: z.literal('end'), ...position, reason: z.enum(endReasons), message: z.string() }),
]);

export type TraceLine = z.infer<typeof traceLineSchema>;
export type EndReason = (typeof endReasons)[number];

/** Lines of a type that this release does not know are passed over, as is one that is still being written. */
export function parseTrace(text: string): TraceLine[] {
  return text.split('\n').flatMap((line) => traceLineSchema.safeParse(jsonOrUndefined(line)).data ?? []);
}
