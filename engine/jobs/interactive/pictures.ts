/** Slices and filters in the form in which they are drawn. */
import { type Stack, valueRange } from '../../core/stack.js';
import type { Regularizer } from '../../formats/regularizer-file.js';
import type { Units } from '../../formats/sources.js';
import { findMethod } from '../../methods/methods.js';
import { groundTruth } from '../simulation/measure.js';
import type { Simulation } from '../simulation/options.js';
import type { Slice } from '../simulation/slices.js';
import { huRange } from '../simulation/measure.js';

/** What a picture's values mean. */
export interface Scale {
  readonly units: Units;
  /** For a CT slice that was brought to [0, 1]: the Hounsfield units at both ends. */
  readonly hounsfield?: { readonly atZero: number; readonly atOne: number };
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

/** The range of `--scale hu`. */
export const fixedScale: Scale = { units: 'arbitrary', hounsfield: { atZero: huRange.min, atOne: huRange.max } };

/** The scale of the ground truth that a simulation makes of a slice. */
export async function scaleOfTruth({ series, index }: Slice, simulation: Simulation): Promise<Scale> {
  if (simulation.scale === 'none') return { units: series.units };
  if (simulation.scale === 'hu') return fixedScale;
  if (series.units !== 'hu') return unknownScale;
  const { min, max } = valueRange(
    groundTruth(await series.read(index, 1), 'hu', { ...simulation, scale: 'none' }).data,
  );
  return max > min ? { units: 'arbitrary', hounsfield: { atZero: min, atOne: max } } : unknownScale;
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
