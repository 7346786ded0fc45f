/** A model's sizes are settings. In a file, the tensors tell them. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Shapes } from '../core/parameters.js';

const channels = z.int().min(1).max(256);

export const sizesSchema = z
  .object({
    filters: channels,
    filterSize: z
      .int()
      .min(3)
      .max(15)
      .refine((size) => size % 2 === 1, 'a filter has a middle tap, so its size is odd'),
    /** The channels of the layers after the first. */
    hidden: z.array(channels).min(1).max(16).readonly(),
  })
  .partial();

export type Sizes = z.infer<typeof sizesSchema>;

export interface Sized<Self> {
  /** Those that it has, at their present values. */
  readonly sizes: Sizes;
  readonly shapes: Shapes;
  /** The same with some sizes changed. Throws an InputError where it cannot have them. */
  resized(sizes: Sizes): Self;
  /** The sizes that a file's tensors show. Those whose tensors are missing are left out. */
  sizesIn(shapes: Partial<Shapes>): Sizes;
}

/** Makes a model of any sizes from a function that describes it at given ones. */
export function sized<Own extends Sizes, Description extends Pick<Sized<unknown>, 'shapes' | 'sizesIn'>>(
  sizes: Own,
  describe: (sizes: Own) => Description,
): Resizable<Description> {
  const resized = (changes: Sizes) => {
    const given = Object.entries(changes).filter(([name, value]) => name in sizes && value !== undefined);
    const wanted = { ...sizes, ...Object.fromEntries(given) };
    return isDeepStrictEqual(wanted, sizes) ? self : sized(wanted, describe);
  };
  const self: Resizable<Description> = { ...describe(sizes), sizes, resized };
  return self;
}

type Resizable<Description> = Description & { readonly sizes: Sizes; resized(sizes: Sizes): Resizable<Description> };

/** What one bank of filters of the image shows. */
export function sizesOfBank(shape?: readonly number[]): Sizes {
  return shape?.length === 4 ? { filters: shape[0], filterSize: shape[2] } : {};
}
