/** What a simulated scan inherits from its images: their place, their patient and the way back to HU. */
import { dot } from '../../core/numbers.js';
import { stackingDirection } from '../../formats/dicom/series.js';
import { regridded } from '../../images/output/placement.js';
import type { ImageSeries, Placement, Scan } from '../../formats/arrays/sources.js';
import { readScaledTruth } from './measure.js';
import type { Simulation } from './options.js';
import { allSlices } from './slices.js';

/** Of the square that `scaledTruth` cuts from the middle, and for CT resizes. */
function placementOfTruth({ placement, rows, columns }: ImageSeries, { task, size }: Simulation) {
  if (!placement || !size) return placement;
  const side = task === 'ct' ? Math.min(rows, columns) : size;
  const scale = side / size;
  const [row, column] = [rows, columns].map((length) => Math.floor((length - side) / 2) + (scale - 1) / 2);
  return regridded(placement, row, column, scale);
}

/** One placement for all the series, or why there is none. */
function joined(series: readonly ImageSeries[], parts: readonly Placement[]): Placement | string {
  const [first] = parts;
  if (series.length === 1) return first;
  const frame = series[0].study?.frameOfReferenceUid;
  if (parts.length < series.length || !frame || series.some(({ study }) => study?.frameOfReferenceUid !== frame))
    return 'they do not share a frame of reference';
  const gridOf = ({ pixelSpacing, orientation }: Placement) => [...pixelSpacing, ...orientation];
  if (parts.some((part) => gridOf(part).some((value, i) => Math.abs(value - gridOf(first)[i]) > 1e-4)))
    return 'their pixels differ in size or orientation';
  const positions = parts.flatMap((part) => part.positions);
  const direction = stackingDirection(first.orientation);
  if (new Set(positions.map((position) => dot(position, direction).toFixed(2))).size < positions.length)
    return 'some of their slices lie in the same plane';
  const thickness = parts.every((part) => part.thickness === first.thickness) ? first.thickness : undefined;
  return { ...first, positions, thickness };
}

export function originOf(
  series: readonly ImageSeries[],
  simulation: Simulation,
): Pick<Scan, 'placement' | 'study' | 'hounsfield' | 'notes'> {
  const slices = allSlices(series);
  const inHounsfield = series.filter(({ units }) => units === 'hu' || simulation.scale === 'hu');
  const parts = series.flatMap((each) => placementOfTruth(each, simulation) ?? []);
  const placement = parts.length > 0 ? joined(series, parts) : undefined;
  const notes = [];
  if (typeof placement === 'string') {
    notes.push(
      `The scan keeps no millimetres or positions of its ${series.length} series, because ${placement}. To keep them, choose one with --series.`,
    );
  }
  const allInHounsfield = inHounsfield.length === series.length;
  if (inHounsfield.length > 0 && !allInHounsfield)
    notes.push('Only some of the images are in HU, so the scan keeps no way back to HU.');
  return {
    placement: typeof placement === 'string' ? undefined : placement,
    study: series.length === 1 ? series[0].study : undefined,
    hounsfield: allInHounsfield
      ? async (slice) => (await readScaledTruth([slices[slice]], simulation)).ends[0]
      : undefined,
    notes,
  };
}
