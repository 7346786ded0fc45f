/** Sorts the frames of a scan into views, flats and darks, wherever the last two are kept. */
import { resolve } from 'node:path';
import { InputError } from '../../core/errors.js';
import { range } from '../../core/numbers.js';
import type { ScanOptions } from '../scan-options.js';
import { openCalibrationFiles } from '../tiff-folder/tiff-folder.js';
import { openArrayFile } from './array-file.js';
import { type CalibrationKind, frameKeys } from '../../formats/arrays/frame-keys.js';
import { type Axis, Layout, listArrays } from './layout.js';
import { type ArrayFile, findArray, shapeText, type StoredArray } from '../../formats/arrays/stored-array.js';

export interface SortedFrames {
  /** The views alone. */
  readonly layout: Layout;
  /** Their `views` are the frames. */
  readonly flats?: Layout;
  readonly darks?: Layout;
  /** Where the views lie among the `total` frames of their array. */
  readonly viewIndices: readonly number[];
  readonly total: number;
  /** The files of all frames that are no views. */
  readonly otherFiles: readonly string[];
  readonly notes: readonly string[];
}

const KINDS = ['flats', 'darks'] as const;
const FRAME_RANGES = /^\d+:\d+(,\d+:\d+)*$/;

async function locate(
  scan: ArrayFile,
  kind: CalibrationKind,
  source: string,
): Promise<[path: string, array: StoredArray]> {
  const inScan = findArray(scan, source);
  if (inScan) return [scan.path, inScan];
  const files = await openCalibrationFiles(source, kind);
  if (files) return [source, files];
  const file = await openArrayFile(source);
  if (file?.arrays.length === 1) return [source, { ...file.arrays[0], files: [source] }];
  if (file?.unreadable?.length) throw new InputError(file.unreadable[0].problem);
  throw new InputError(`--${kind}: ${source} should hold one array. It holds ${listArrays(file?.arrays ?? [])}.`);
}

/** Flats and darks have the scan's axes, with any number of frames, or none, in place of its views. */
function fit(scan: Layout, kind: CalibrationKind, source: string, [path, array]: [string, StoredArray]): Layout {
  const without = (dropped: Axis): Axis[] => scan.axes.filter((axis) => axis !== dropped);
  const inFolder = array.files && array.shape.length === 3 ? [['view', 'slice', 'bin'] as const] : [];
  const frames = [scan.axes, without('view'), without('slice'), ['bin'] as const, ...inFolder]
    .map((axes) => Layout.of(path, array, axes))
    .find((it) => it?.bins === scan.bins && it.slices === scan.slices && it.views > 0);
  if (frames) return frames;
  throw new InputError(
    `--${kind}: ${source} holds ${shapeText(array.shape)} values, which do not fit a scan of ${scan.slices} ` +
      `slice(s) and ${scan.bins} bins stored as ${scan.axes.join(',')}.`,
  );
}

function framesIn(ranges: string, kind: CalibrationKind, total: number): number[] {
  return ranges.split(',').flatMap((text) => {
    const [from, to] = text.split(':').map(Number);
    if (!(from < to && to <= total))
      throw new InputError(`--${kind} ${text} is not a range of frames within 0:${total}.`);
    return range(to - from).map((index) => from + index);
  });
}

/** `stated` are the keys that the scan or its table of angles gives. Flats and darks that are given replace its own. */
export async function sortFrames(
  file: ArrayFile,
  all: Layout,
  options: ScanOptions,
  stated?: readonly number[],
): Promise<SortedFrames> {
  const total = all.views;
  const keys = stated ? [...stated] : new Array<number>(total).fill(frameKeys.views);
  const indicesOf = (key: number): number[] => range(total).filter((index) => keys[index] === key);
  const found: Partial<Record<CalibrationKind, Layout>> = {};
  const otherFiles = new Set<string>();
  for (const kind of options.values === 'line-integrals' ? [] : KINDS) {
    const source = options[kind];
    let indices = indicesOf(frameKeys[kind]);
    if (source !== undefined && !FRAME_RANGES.test(source)) {
      const located = await locate(file, kind, source);
      const files = new Set(located[1].files?.map((path) => resolve(path)));
      files.forEach((path) => otherFiles.add(path));
      found[kind] = fit(all, kind, source, located);
      indices = range(all.files ? total : 0).filter((index) => files.has(resolve(all.files?.[index] ?? '')));
    } else {
      if (source !== undefined) indices = framesIn(source, kind, total);
      if (indices.length > 0) found[kind] = all.pick(indices);
    }
    for (const index of indices) keys[index] = frameKeys[kind];
  }

  const viewIndices = indicesOf(frameKeys.views);
  if (viewIndices.length === 0)
    throw new InputError(`${file.path} has no views: all ${total} frames are flats, darks or invalid.`);
  all.files?.forEach((path, index) => keys[index] !== frameKeys.views && otherFiles.add(resolve(path)));
  const [views, flats, darks] = Object.values(frameKeys).map((key) => indicesOf(key).length);
  const invalid = total - views - flats - darks;
  const counts = `${views} are views, ${flats} flats and ${darks} darks${invalid > 0 ? `; ${invalid} marked as invalid are left out` : ''}`;
  return {
    layout: all.pick(viewIndices),
    flats: found.flats?.scaledBy(options.calibrationScale ?? 1),
    darks: found.darks?.scaledBy(options.calibrationScale ?? 1),
    viewIndices,
    total,
    otherFiles: [...otherFiles],
    notes: views < total ? [`Of the ${total} frames, ${counts}.`] : [],
  };
}
