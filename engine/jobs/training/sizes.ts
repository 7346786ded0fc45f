/** The sizes of the model to train: options on one side, `Sizes` on the other. */
import { z } from 'zod';
import { flagOf, InputError } from '../../core/errors.js';
import { methodNamed, type Method } from '../../methods/methods.js';
import { sizesSchema, type Sizes } from '../../models/sizes.js';

const widthsIn = (text: string) => text.split(/[,x]/).map(Number);

export const sizeOptions = z
  .object({
    filters: sizesSchema.shape.filters.unwrap().describe('How many filters act on the image. By default 16.'),
    filterSize: sizesSchema.shape.filterSize
      .unwrap()
      .describe('The side of a filter, an odd number. By default 5, or 3 for lpd.'),
    hidden: z.coerce
      .string<string | number>()
      .trim()
      .refine(
        (text) => sizesSchema.shape.hidden.safeParse(widthsIn(text)).success,
        'give up to 16 widths from 1 to 256, such as 24,24,24',
      )
      .describe(
        "The widths of the hidden layers, as 24,24,24 or 24x24x24: of guided's network (by default four of 24), of the second layer of icnn and acr (4), or of lpd's dual and primal networks (16,24).",
      ),
  })
  .partial();

export type SizeOptions = z.output<typeof sizeOptions>;

export function asOptions({ hidden, ...sizes }: Sizes): SizeOptions {
  return { ...sizes, ...(hidden && { hidden: hidden.join() }) };
}

/** A size that the method does not have is refused. */
export function methodToTrain({
  model = 'foe',
  filters,
  filterSize,
  hidden,
}: SizeOptions & { model?: string }): Method {
  const method = methodNamed(model);
  const sizes = { filters, filterSize, hidden: hidden === undefined ? undefined : widthsIn(hidden) };
  const idle = Object.entries(sizes).find(([name, value]) => value !== undefined && !(name in method.sizes));
  if (idle) throw new InputError(`${flagOf(idle[0])} does not apply to ${model}. Leave it out.`);
  return method.resized(sizes);
}
