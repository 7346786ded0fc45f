/** Narrows any scan to some slices and views, and sets the grid of its image. */
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';
import { joinStacks, pickRows, type Stack } from '../../core/stack.js';
import { regridded } from '../../images/output/placement.js';
import type { ScanOptions } from '../scan-options.js';
import type { Placement, Scan, SliceSource } from '../../formats/arrays/sources.js';

/** The slices that `--slices` names, or all. */
export function chosenSlices(slices: number, text = ':'): number[] {
  const [from, to, every] = text.split(':').map((part) => (part === '' ? undefined : Number(part)));
  const [first, step] = [from ?? 0, every ?? 1];
  const end = text.includes(':') ? (to ?? slices) : first + 1;
  if (first >= end || end > slices) {
    throw new InputError(`--slices ${text} is not within 0:${slices}, the slices of this scan.`);
  }
  return range(Math.ceil((end - first) / step)).map((index) => first + index * step);
}

export function selectSlices(scan: Scan, text: string): Scan {
  const { measurements, truth, placement, hounsfield } = scan;
  const chosen = chosenSlices(measurements.slices, text);
  const narrow = (source: SliceSource): SliceSource => ({
    slices: chosen.length,
    rows: source.rows,
    columns: source.columns,
    async read(start, count) {
      if (chosen[start + count - 1] - chosen[start] === count - 1) return source.read(chosen[start], count);
      const parts: Stack[] = [];
      for (const slice of chosen.slice(start, start + count)) parts.push(await source.read(slice, 1));
      return joinStacks(parts);
    },
  });
  return {
    ...scan,
    measurements: narrow(measurements),
    truth: truth && narrow(truth),
    hounsfield: hounsfield && ((slice) => hounsfield(chosen[slice])),
    placement: placement && { ...placement, positions: chosen.map((slice) => placement.positions[slice]) },
  };
}

export function geometryFor(flag: string, { geometry }: Scan): Geometry {
  if (geometry) return geometry;
  throw new InputError(`${flag} is for sinograms, and this scan holds noisy images.`);
}

export function keepViews(scan: Scan, count: number): Scan {
  const geometry = geometryFor('--keep-views', scan);
  const { angles, bins } = geometry;
  if (count > angles.length) throw new InputError(`--keep-views ${count}: this scan has only ${angles.length} views.`);
  const byAngle = range(angles.length).sort((a, b) => angles[a] - angles[b]);
  const kept = range(count)
    .map((index) => byAngle[Math.floor((index * angles.length) / count)])
    .sort((a, b) => a - b);
  const read = async (start: number, slices: number) => pickRows(await scan.measurements.read(start, slices), kept);
  return {
    ...scan,
    geometry: { ...geometry, angles: kept.map((view) => angles[view]) },
    measurements: { slices: scan.measurements.slices, rows: count, columns: bins, read },
    notes: [...scan.notes, `Kept ${count} of the ${angles.length} views.`],
  };
}

/** The same planes with the same centres, on another grid. */
function placementOnGrid(placement: Placement, before: Geometry, after: Geometry): Placement {
  const scale = after.pixelSize / before.pixelSize;
  const corner = (side: 'rows' | 'columns') => (before[side] - 1 - scale * (after[side] - 1)) / 2;
  return regridded(placement, corner('rows'), corner('columns'), scale);
}

/** Either option alone keeps the field of view. `size` is that of the longer side. */
export function setGrid(scan: Scan, options: Pick<ScanOptions, 'size' | 'pixelSize'>): Scan {
  const before = geometryFor(options.size ? '--size' : '--pixel-size', scan);
  const side = Math.max(before.rows, before.columns);
  const fieldOfView = imageWidth(before);
  const size = options.size ?? Math.max(Math.round(fieldOfView / (options.pixelSize ?? before.pixelSize)), 1);
  if (size > limits.imageSide) {
    throw new InputError(
      `This --pixel-size needs ${size} pixels a side; the limit is ${limits.imageSide}. Add --size.`,
    );
  }
  const pixelSize = options.pixelSize ?? before.pixelSize * (side / size);
  if (size === side && pixelSize === before.pixelSize) return scan;
  const [rows, columns] = [before.rows, before.columns].map((count) => Math.max(Math.round((count * size) / side), 1));
  if (before.fan && (pixelSize * Math.hypot(rows, columns)) / 2 >= before.fan.sourceDistance) {
    throw new InputError('The image would reach the source. Choose a smaller --size or --pixel-size.');
  }
  return onGrid(scan, before, { ...before, rows, columns, pixelSize });
}

/** A scan whose placement and true images belong to the grid `before`, moved to another. */
export function onGrid(scan: Scan, before: Geometry, geometry: Geometry): Scan {
  return {
    ...scan,
    geometry,
    truth: undefined,
    placement: scan.placement && placementOnGrid(scan.placement, before, geometry),
    notes: [...scan.notes, ...(scan.truth ? ['The true images are on another grid, so they are left out.'] : [])],
  };
}

export const imageWidth = ({ rows, columns, pixelSize }: Geometry): number => Math.max(rows, columns) * pixelSize;

/** Keeps `objectWidth` only where the image is narrower. An object of unknown width fills the grid that it came on. */
export function settleObjectWidth(scan: Scan, before: Scan): Scan {
  if (!scan.geometry || !before.geometry) return scan;
  const width = before.objectWidth ?? imageWidth(before.geometry);
  return { ...scan, objectWidth: width > imageWidth(scan.geometry) + 2 * scan.geometry.pixelSize ? width : undefined };
}
