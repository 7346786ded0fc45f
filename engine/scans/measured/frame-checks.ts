/** Looks at the middle slice for flats on another scale than the views, and for flats that are taken as views. */
import { InputError } from '../../core/errors.js';
import { quantile, range, rounded } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import type { ScanOptions } from '../scan-options.js';
import { runsOf } from '../../formats/arrays/derived-array.js';
import type { SortedFrames } from './frames.js';
import type { Layout } from './layout.js';

/** The brightest views over the flats. It is about 1 wherever some rays miss the object. */
const USUAL_RATIO = [1 / 4, 2];
/** Past these no object or exposure explains it: grey levels in [0, 1] beside counts differ by 255 or more. */
const POSSIBLE_RATIO = [1 / 150, 30];
/** How many bins of a frame are looked at. */
const SAMPLED_BINS = 256;

const middleSlice = (frames: Layout): Promise<Stack> => frames.read(frames.slices >> 1, 1);

/** For each frame, the value that a share of its bins lies below. Hot bins and zingers do not move it. */
function levelsOf({ data, rows, columns }: Stack, share: number): number[] {
  const count = Math.min(columns, SAMPLED_BINS);
  const bins = range(count).map((index) => Math.floor((index * columns) / count));
  return range(rows).map((row) =>
    quantile(bins.map((bin) => data[row * columns + bin]).filter(Number.isFinite), share),
  );
}

/** Of a usual frame. Blank ones do not count. */
const brightLevel = (frames: Stack): number =>
  quantile(
    levelsOf(frames, 0.97).filter((level) => level > 0),
    0.75,
  );

function checkScale(path: string, views: Stack, flats: Stack): string[] {
  const [viewLevel, flatLevel] = [brightLevel(views), brightLevel(flats)];
  const isOutside = ([low, high]: number[]): boolean => viewLevel / flatLevel < low || viewLevel / flatLevel > high;
  if (!isOutside(USUAL_RATIO)) return [];
  const levels = `the views of ${path} reach ${rounded(viewLevel)}, and the flats ${rounded(flatLevel)}`;
  if (isOutside(POSSIBLE_RATIO)) {
    throw new InputError(
      `The flats are on another scale than the views: ${levels}. Grey levels scaled to [0, 1] do not go with counts. ` +
        'Use the original files, or give --calibration-scale, by which flats and darks are multiplied (1 if they are right).',
    );
  }
  const check = viewLevel < flatLevel ? 'Unless the object covers the whole detector, check' : 'Check';
  return [
    `The flats may be on another scale than the views: ${levels}. ${check} their exposure and bit depth; ` +
      '--calibration-scale multiplies flats and darks.',
  ];
}

/** An object's shadow changes smoothly as it turns. Frames without one stand apart from all the others. */
function checkForStrayFlats(path: string, views: Stack, indices: readonly number[]): string[] {
  const shadows = levelsOf(views, 0.1);
  const sorted = shadows.filter((level) => level > 0).sort((a, b) => a - b);
  const [lower, median] = [0.25, 0.5].map((share) => quantile(sorted, share));
  const isGap = (level: number, index: number): boolean =>
    level > median && level - sorted[index - 1] > Math.max(0.15 * level, 2 * (sorted[index - 1] - lower));
  const least = sorted.length >= 20 ? sorted.find(isGap) : undefined;
  if (least === undefined) return [];
  const strays = indices.filter((_, view) => shadows[view] >= least);
  const ranges = runsOf(0, strays).map(({ start, count }) => `${start}:${start + count}`);
  return [
    `${strays.length} frame(s) of ${path} are far brighter than the other views, and may be flats. If so, give ` +
      `--flats ${ranges.slice(0, 20).join(',')}, and the frames of any darks likewise with --darks.`,
  ];
}

/** Warnings about a scan of intensities. Flats that cannot belong to its views are refused. */
export async function checkFrames(path: string, frames: SortedFrames, options: ScanOptions): Promise<string[]> {
  const { layout, flats, darks, viewIndices } = frames;
  const { values, calibrationScale, openBeam } = options;
  if (calibrationScale !== undefined && !flats && !darks) {
    throw new InputError(`--calibration-scale multiplies flats and darks, and ${path} has none. Leave it out.`);
  }
  if (values === 'line-integrals' || !(values ?? flats ?? darks ?? openBeam)) return [];
  const views = await middleSlice(layout);
  // Open-beam bins cancel any factor between views and flats, unless darks are subtracted first.
  const isSettled = calibrationScale !== undefined || (openBeam !== undefined && !darks);
  return [
    ...(flats && !isSettled ? checkScale(path, views, await middleSlice(flats)) : []),
    ...checkForStrayFlats(path, views, viewIndices),
  ];
}
