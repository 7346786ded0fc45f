/** Finds the views, angles, flats and darks in a container of arrays. The values stay as they are stored. */
import { InputError } from '../../core/errors.js';
import type { ScanOptions } from '../scan-options.js';
import { anglesOverArc, findAngleList, listedAngles } from './angles.js';
import { conventionOf, formatOf } from './conventions.js';
import { type Frames, openFrames } from './frames.js';
import { chooseLayout, chooseSinogram, type Layout, listArrays, sinogramCandidates } from './layout.js';
import type { ArrayFile } from './stored-array.js';

export interface StoredScan extends Frames {
  readonly path: string;
  readonly format: string;
  /** Of the array that holds the views. */
  readonly name: string;
  /** What the file settles, overridden by what was given. */
  readonly options: ScanOptions;
  readonly layout: Layout;
  /** In radians. */
  readonly angles: number[];
  readonly notes: readonly string[];
}

function assertConsistent({ angles, arc, bothEnds, angleUnit, values, flats, darks, openBeam }: ScanOptions): void {
  if (arc !== undefined && angles !== undefined) throw new InputError('Give --arc or --angles, not both.');
  if (arc !== undefined && angleUnit === 'radians') throw new InputError('--arc is always in degrees.');
  if (arc === undefined && angles !== undefined && bothEnds) throw new InputError('--both-ends goes with --arc.');
  if (values === 'line-integrals' && (flats ?? darks ?? openBeam)) {
    throw new InputError('--flats, --darks and --open-beam are for intensities, not for --values line-integrals.');
  }
}

export async function openStoredScan(file: ArrayFile, given: ScanOptions): Promise<StoredScan> {
  assertConsistent(given);
  if (file.isCtSlice && given.arc === undefined && given.angles === undefined) {
    throw new InputError(
      `${file.path} is a CT slice, already reconstructed: simulate makes a scan from it. ` +
        'If it does hold a sinogram, give --arc or --angles.',
    );
  }
  const array = chooseSinogram(file, given.dataset);
  const convention = await conventionOf(file, array);
  const stated = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: ScanOptions = { ...convention?.options, ...Object.fromEntries(stated) };

  const list = await findAngleList(file, options);
  const layout = chooseLayout(file, array, options.axes, list?.values.length);
  layout.assertWithinLimits();
  const unit = given.angleUnit ?? list?.unit ?? (given.angles ? undefined : list && convention?.angleUnit(list));
  const angles = list ? listedAngles(file.path, list, unit) : anglesOverArc(file.path, layout.views, options);
  const frames = await openFrames(file, layout, options);
  const format = formatOf(file, convention);
  return { ...frames, path: file.path, format, name: array.name, options, layout, angles, notes: [] };
}

/** Undefined if nothing in the container could be a sinogram. */
export async function describeStoredScan(
  file: ArrayFile,
): Promise<{ format: string; shape: readonly number[]; summary: string } | undefined> {
  const candidates = sinogramCandidates(file);
  if (candidates.length === 0) return undefined;
  const format = formatOf(file, await conventionOf(file, candidates[0]));
  return { format, shape: candidates[0].shape, summary: listArrays(candidates) };
}
