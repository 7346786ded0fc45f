/** Slices and filters in the form in which they are drawn. */
import type { Stack } from '../../core/stack.js';
import type { Regularizer } from '../../storage/regularizer-file.js';
import type { Placement, Scan, Units } from '../../formats/arrays/sources.js';
import { findMethod } from '../../methods/methods.js';

/** The distances between a picture's rows, between its columns and to the next slice. */
export interface Spacing {
  readonly row: number;
  readonly column: number;
  readonly slice?: number;
  readonly unit: 'mm' | 'px';
}

/** What an image's values and pixels mean. */
export interface Scale {
  readonly units: Units;
  /** For a CT slice that was brought to [0, 1]: the Hounsfield units at both ends. */
  readonly hounsfield?: { readonly atZero: number; readonly atOne: number };
  readonly spacing?: Spacing;
}

export interface Picture extends Scale {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float32Array;
}

export const unknownScale: Scale = { units: 'arbitrary' };

/** A copy, since a view would take its whole stack along to another process. */
export function pictureOf({ rows, columns, data }: Stack, scale = unknownScale, slice = 0): Picture {
  return { ...scale, rows, columns, data: data.slice(slice * rows * columns, (slice + 1) * rows * columns) };
}

/** Slices that are unevenly spread have their mean distance. */
export function spacingOf({ pixelSpacing: [row, column], positions }: Placement): Spacing {
  const [first, last] = [positions[0], positions[positions.length - 1]];
  const length = Math.hypot(...first.map((start, axis) => last[axis] - start));
  return { row, column, slice: length > 0 ? length / (positions.length - 1) : undefined, unit: 'mm' };
}

/** The scale of one slice of a scan, or of the images that a scan is simulated from. */
export async function scaleOf(
  { water, hounsfield, placement }: Pick<Scan, 'water' | 'hounsfield' | 'placement'>,
  slice: number,
): Promise<Scale> {
  const spacing = placement && spacingOf(placement);
  return water ? { units: 'hu', spacing } : { units: 'arbitrary', hounsfield: await hounsfield?.(slice), spacing };
}

export interface FilterBank {
  readonly name: string;
  readonly shape: readonly number[];
  /** The side of one filter. */
  readonly size: number;
  readonly data: Float32Array;
}

/** None of a network, whose thousands of filters tell the eye nothing. */
export function filterBanksOf({ model, parameters }: Regularizer): FilterBank[] {
  if (findMethod(model)?.network) return [];
  return Object.entries(parameters)
    .filter(([name, { shape }]) => shape.length === 4 && !name.startsWith('net.'))
    .map(([name, { shape, data }]) => ({ name, shape, size: shape[3], data }));
}
