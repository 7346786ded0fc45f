import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { findCentre } from '../../operators/centre.js';
import type { SliceSource } from '../sources.js';

/** The search is not finer than this, and an aligned instrument has its axis in the very middle. */
const NEAR_MIDDLE = 0.15;

export const binText = (bin: number): string => String(Number(bin.toFixed(2)));

export function parseCentre(text: string, bins: number): number {
  if (Number(text) <= bins - 1) return Number(text);
  throw new InputError(`--centre ${text} is off the detector, whose bins are 0 to ${bins - 1}.`);
}

/** Where the axis lies, as a bin number or `auto` puts it, and what to tell users. */
export async function placeAxis(
  sinograms: SliceSource,
  geometry: Geometry,
  centre: string,
): Promise<{ axisOffset: number; note: string }> {
  const middle = (geometry.bins - 1) / 2;
  if (centre !== 'auto') {
    return {
      axisOffset: parseCentre(centre, geometry.bins) - middle,
      note: `The centre of rotation is bin ${centre}.`,
    };
  }
  let reason = 'opposite views do not match (check the angles, or the slices may be empty)';
  for (const slice of new Set([0.5, 0.25, 0.75].map((share) => Math.floor(share * sinograms.slices)))) {
    const found = findCentre((await sinograms.read(slice, 1)).data, geometry);
    if (found.centre !== undefined) {
      const bin = Math.abs(found.centre - middle) < NEAR_MIDDLE ? middle : Number(binText(found.centre));
      return {
        axisOffset: bin - middle,
        note: `Found the centre of rotation at bin ${bin} (the middle is ${middle}). Adjust it with --centre.`,
      };
    }
    if (!found.hasOpposites) {
      reason = 'too few views have an opposite';
      break;
    }
  }
  const kept = `${geometry.axisOffset === 0 ? 'the middle, ' : "the file's, "}bin ${binText(middle + geometry.axisOffset)}`;
  return {
    axisOffset: geometry.axisOffset,
    note: `The centre of rotation cannot be found: ${reason}. Using ${kept}; set it with --centre.`,
  };
}
