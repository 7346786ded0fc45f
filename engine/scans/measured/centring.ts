import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { findCentre } from '../../operators/centre.js';
import type { PreparationStep, SliceSource } from '../../formats/arrays/sources.js';

/** The search is not finer than this, and an aligned instrument has its axis in the very middle. */
const NEAR_MIDDLE = 0.15;

export const binText = (bin: number): string => String(Number(bin.toFixed(2)));

export function parseCentre(text: string, bins: number): number {
  if (Number(text) <= bins - 1) return Number(text);
  throw new InputError(`--centre ${text} is off the detector, whose bins are 0 to ${bins - 1}.`);
}

export interface Axis {
  readonly axisOffset: number;
  readonly step: PreparationStep;
  readonly warnings?: readonly string[];
}

/** Where the axis lies, as a bin number or `auto` puts it. With `isBasic`, the detector's outer tenths are not searched. */
export async function placeAxis(
  sinograms: Pick<SliceSource, 'slices' | 'read'>,
  geometry: Geometry,
  centre: string,
  isBasic: boolean,
): Promise<Axis> {
  const middle = (geometry.bins - 1) / 2;
  const placed = (axisOffset: number, summary: string): Axis => ({
    axisOffset,
    step: {
      name: 'centre',
      title: 'Centre of rotation',
      option: 'centre',
      mode: centre,
      acted: axisOffset !== geometry.axisOffset,
      summary,
    },
  });
  if (centre !== 'auto') {
    return placed(parseCentre(centre, geometry.bins) - middle, `The centre of rotation is bin ${centre}.`);
  }
  const kept = `${geometry.axisOffset === 0 ? 'the middle, ' : "the file's, "}bin ${binText(middle + geometry.axisOffset)}`;
  const notFound = (reason: string) =>
    placed(
      geometry.axisOffset,
      `The centre of rotation cannot be found: ${reason}. Using ${kept}; set it with --centre.`,
    );
  for (const slice of new Set([0.5, 0.25, 0.75].map((share) => Math.floor(share * sinograms.slices)))) {
    const found = findCentre((await sinograms.read(slice, 1)).data, geometry, { nearEdges: !isBasic });
    if (!found.hasOpposites) return notFound('too few views have an opposite');
    if (found.centre === undefined) continue;
    const bin = Math.abs(found.centre - middle) < NEAR_MIDDLE ? middle : Number(binText(found.centre));
    return placed(
      bin - middle,
      `Found the centre of rotation at bin ${bin} (the middle is ${middle}). Adjust it with --centre.`,
    );
  }
  return {
    ...notFound('opposite views do not match (check the angles, or the slices may be empty)'),
    warnings: ['The centre of rotation is a guess. If edges are doubled or trail arcs, give --centre.'],
  };
}
