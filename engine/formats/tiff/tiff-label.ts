/** TIFF has no tags for units or for a place in the patient, so ours keep both in their `ImageDescription`. */
import { z } from 'zod';
import type { VolumeDescription } from '../arrays/sources.js';

type Label = Pick<VolumeDescription, 'units' | 'placement'>;

const prefix = 'Tomaid ';

export const tiffLabel = ({ units, placement }: Label): string => prefix + JSON.stringify({ units, placement });

/** Nothing for another program's text, or where pages have since been added or removed. */
export function parseTiffLabel(description: string, slices: number): Label | undefined {
  if (!description.startsWith(prefix)) return undefined;
  const [number, length] = [z.number(), z.number().positive()];
  const placement = z.object({
    pixelSpacing: z.tuple([length, length]),
    orientation: z.tuple([number, number, number, number, number, number]),
    positions: z.array(z.tuple([number, number, number])).length(slices),
    thickness: length.optional(),
  });
  const schema = z.object({ units: z.enum(['hu', 'grey', 'arbitrary']), placement: placement.optional() });
  try {
    return schema.parse(JSON.parse(description.slice(prefix.length).replaceAll('\0', '')));
  } catch {
    return undefined;
  }
}
