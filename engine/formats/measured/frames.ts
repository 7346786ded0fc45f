/** Finds the flat and dark frames of a scan, and checks that they are on the scale of its views. */
import { InputError } from '../../core/errors.js';
import { quantile, range, rounded } from '../../core/numbers.js';
import type { ScanOptions } from '../scan-options.js';
import { openArrayFile } from './array-file.js';
import { type Axis, Layout, listArrays } from './layout.js';
import { type ArrayFile, findArray, scaledArray, shapeText, type StoredArray } from './stored-array.js';

export interface Frames {
  /** Their `views` are the frames. */
  readonly flats?: Layout;
  readonly darks?: Layout;
  readonly warnings: readonly string[];
}

/** The brightest views over the flats. It is about 1 wherever some rays miss the object. */
const USUAL_RATIO = [1 / 4, 2];
/** Past these no object or exposure explains it: grey levels in [0, 1] beside counts differ by 255 or more. */
const POSSIBLE_RATIO = [1 / 150, 30];

async function locate(scan: ArrayFile, flag: string, source: string): Promise<[path: string, array: StoredArray]> {
  const inScan = findArray(scan, source);
  if (inScan) return [scan.path, inScan];
  const file = await openArrayFile(source);
  if (file?.arrays.length === 1) return [source, file.arrays[0]];
  throw new InputError(`${flag}: ${source} should hold one array. It holds ${listArrays(file?.arrays ?? [])}.`);
}

/** Flats and darks have the scan's axes, with any number of frames, or none, in place of its views. */
async function openKind(scan: ArrayFile, layout: Layout, flag: string, source: string, scale = 1): Promise<Layout> {
  const [path, array] = await locate(scan, flag, source);
  const without = (dropped: Axis): Axis[] => layout.axes.filter((axis) => axis !== dropped);
  const frames = [layout.axes, without('view'), without('slice'), ['bin'] as const]
    .map((axes) => Layout.of(path, scaledArray(array, scale), axes))
    .find((fit) => fit?.bins === layout.bins && fit.slices === layout.slices && fit.views > 0);
  if (frames) return frames;
  throw new InputError(
    `${flag}: ${source} holds ${shapeText(array.shape)} values, which do not fit a scan of ${layout.slices} ` +
      `slice(s) and ${layout.bins} bins stored as ${layout.axes.join(',')}.`,
  );
}

/** The bright level of a usual frame, in the middle slice. Blank frames, hot bins and zingers do not move it. */
async function brightLevel(frames: Layout): Promise<number> {
  const { data, rows, columns } = await frames.read(frames.slices >> 1, 1);
  const sampled = Math.min(rows, 32);
  const levels = range(sampled)
    .map((index) => Math.floor((index * rows) / sampled) * columns)
    .map((start) => quantile(data.subarray(start, start + columns).filter(Number.isFinite), 0.97))
    .filter((level) => level > 0);
  return quantile(levels, 0.75);
}

async function checkScale(path: string, views: Layout, flats: Layout): Promise<string[]> {
  const [viewLevel, flatLevel] = [await brightLevel(views), await brightLevel(flats)];
  const isOutside = ([low, high]: number[]): boolean => viewLevel / flatLevel < low || viewLevel / flatLevel > high;
  const levels = `the views of ${path} reach ${rounded(viewLevel)}, and the flats ${rounded(flatLevel)}`;
  if (isOutside(POSSIBLE_RATIO)) {
    throw new InputError(
      `The flats are on another scale than the views: ${levels}. Grey levels scaled to [0, 1] do not go with counts. ` +
        'Use the original files, or give --calibration-scale, by which flats and darks are multiplied (1 if they are right).',
    );
  }
  if (!isOutside(USUAL_RATIO)) return [];
  const unless = viewLevel < flatLevel ? 'Unless the object covers the whole detector, check' : 'Check';
  return [
    `The flats may be on another scale than the views: ${levels}. ${unless} their exposure and bit depth; ` +
      '--calibration-scale multiplies flats and darks.',
  ];
}

export async function openFrames(scan: ArrayFile, views: Layout, options: ScanOptions): Promise<Frames> {
  const { values, calibrationScale, openBeam } = options;
  const open = async (flag: string, source?: string) =>
    source === undefined || values === 'line-integrals'
      ? undefined
      : openKind(scan, views, flag, source, calibrationScale);
  const [flats, darks] = [await open('--flats', options.flats), await open('--darks', options.darks)];
  if (calibrationScale !== undefined && !flats && !darks) {
    throw new InputError(`--calibration-scale multiplies flats and darks, and ${scan.path} has none. Leave it out.`);
  }
  // Open-beam bins cancel any factor between views and flats, unless darks are subtracted first.
  const isSettled = calibrationScale !== undefined || (openBeam !== undefined && !darks);
  return { flats, darks, warnings: flats && !isSettled ? await checkScale(scan.path, views, flats) : [] };
}
