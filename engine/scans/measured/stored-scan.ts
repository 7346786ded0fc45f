/** Finds the views, angles, flats and darks in a container of arrays. The values stay as they are stored. */
import { InputError } from '../../core/errors.js';
import type { ScanOptions } from '../scan-options.js';
import { tiffFolderFormat } from '../tiff-folder/tiff-folder.js';
import type { AngleList } from './angle-list.js';
import { findAngleList } from './angles.js';
import { conventionOf, formatOf } from './conventions.js';
import { checkFrames } from './frame-checks.js';
import { type SortedFrames, sortFrames } from './frames.js';
import { chooseLayout, chooseSinogram, listArrays } from './layout.js';
import { sinogramCandidates } from '../../formats/arrays/sinogram-names.js';
import { readImageKeys } from '../../formats/arrays/nexus.js';
import type { ArrayFile, StoredArray } from '../../formats/arrays/stored-array.js';
import { anglesOfViews, readingsOf } from './view-angles.js';

export interface StoredScan extends Pick<SortedFrames, 'layout' | 'flats' | 'darks'> {
  readonly path: string;
  readonly format: string;
  /** Of the array that holds the views. */
  readonly name: string;
  /** What the file settles, overridden by what was given. */
  readonly options: ScanOptions;
  /** In radians. */
  readonly angles: number[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

function assertConsistent(options: ScanOptions): void {
  const { angles, arc, bothEnds, angleColumn, angleUnit, values, flats, darks, openBeam } = options;
  if (arc !== undefined && angles !== undefined) throw new InputError('Give --arc or --angles, not both.');
  if (arc !== undefined && angleColumn !== undefined) throw new InputError('--angle-column goes with --angles.');
  if (arc !== undefined && angleUnit === 'radians') throw new InputError('--arc is always in degrees.');
  if (arc === undefined && angles !== undefined && bothEnds) throw new InputError('--both-ends goes with --arc.');
  if (values === 'line-integrals' && (flats ?? darks ?? openBeam)) {
    throw new InputError('--flats, --darks and --open-beam are for intensities, not for --values line-integrals.');
  }
}

/** The length of the axis that the angles fit, with or without those of calibration frames. */
function viewsFitting(list: AngleList, { shape }: StoredArray): number {
  return (readingsOf(list).find(({ length }) => shape.includes(length)) ?? list.values).length;
}

export async function openStoredScan(file: ArrayFile, given: ScanOptions): Promise<StoredScan> {
  assertConsistent(given);
  if (file.isCtSlice && given.arc === undefined && given.angles === undefined) {
    throw new InputError(
      `${file.path} is a CT slice, already reconstructed: simulate makes a scan from it. ` +
        'If it does hold a sinogram, give --arc or --angles.',
    );
  }
  const array = chooseSinogram(file, given.dataset ?? file.settled?.dataset);
  const convention = await conventionOf(file, array);
  const stated = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: ScanOptions = { ...file.settled, ...convention?.options, ...Object.fromEntries(stated) };

  const list = await findAngleList(file, options);
  const all = chooseLayout(file, array, options.axes, list && viewsFitting(list, array));
  all.assertWithinLimits();
  const ownKeys = convention?.hasImageKeys ? await readImageKeys(file, array) : undefined;
  const keys = [ownKeys, list?.keys].find((it) => it?.length === all.views);
  const frames = await sortFrames(file, all, options, keys);
  const unit = given.angleUnit ?? list?.unit ?? (given.angles ? undefined : list && convention?.angleUnit(list));
  const { angles, notes, warnings } = anglesOfViews(file.path, frames, list && { ...list, unit }, options);

  const { layout, flats, darks } = frames;
  const byName = (['flats', 'darks'] as const)
    .filter((kind) => frames[kind] && options[kind] !== undefined && given[kind] === undefined && file.settled)
    .map((kind) => `Took ${options[kind]} as the ${kind}, by name. Give others with --${kind}.`);
  return {
    path: file.path,
    format: formatOf(file, convention),
    name: array.name,
    options: { ...options, values: options.values ?? (flats || darks ? 'intensities' : undefined) },
    layout,
    flats,
    darks,
    angles,
    notes: [...(given.dataset === undefined ? (file.notes ?? []) : []), ...byName, ...frames.notes, ...notes],
    warnings: [...warnings, ...(await checkFrames(file.path, frames, options))],
  };
}

/** Undefined if nothing in it could be a sinogram, and for a folder without flats, which nothing tells from images. */
export async function describeStoredScan(
  file: ArrayFile,
): Promise<{ format: string; shape: readonly number[]; summary: string } | undefined> {
  const { dataset, flats } = file.settled ?? {};
  if (file.format === tiffFolderFormat && !flats) return undefined;
  const candidates = dataset === undefined ? sinogramCandidates(file) : [chooseSinogram(file, dataset)];
  if (candidates.length === 0) return undefined;
  const format = formatOf(file, await conventionOf(file, candidates[0]));
  return { format, shape: candidates[0].shape, summary: listArrays(candidates) };
}
