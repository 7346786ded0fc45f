/** The steps that change the geometry, which all slices share. They judge by a few slices that stand for the scan. */
import type { Geometry } from '../core/geometry.js';
import type { Stack } from '../core/stack.js';
import type { StepModes, StepName } from './options.js';
import { shadowOf, widthBetween } from './shadow.js';
import { levelsOf } from './statistics.js';
import type { Finding } from './step.js';
import { extendedGeometry, extendViews, type Extension, planExtension } from './truncation.js';
import { gridOfWholeField } from './whole-field.js';

export interface Field {
  readonly geometry: Geometry;
  /** As in `Scan`, for the sampled slices. */
  readonly objectWidth: number;
  readonly findings: Partial<Record<StepName, Finding>>;
  /** Brings a slice to `geometry`. */
  extend(sinogram: Stack): Stack;
  /** Whether another slice is truncated on a side where none of the samples is. */
  cutsOff(sinogram: Stack): boolean;
}

function describeTruncation({ added, covered }: Extension, isExtended: boolean): Finding {
  const edges = covered.every(Boolean) ? 'both edges' : covered[0] ? 'the first bin' : 'the last bin';
  const advice = isExtended
    ? 'What lies outside is estimated, so values may be shifted, most of all near the rim. If that is air, give --air-level on.'
    : 'Without --truncation, the image has a bright rim and shifted values.';
  return {
    did: isExtended ? `Extended the truncated views by ${added[0]} bins before and ${added[1]} after.` : undefined,
    doubt: `The object reaches past ${edges} of the detector. ${advice}`,
  };
}

export function planField(samples: readonly Stack[], measured: Geometry, modes: StepModes): Field {
  const share = modes.truncation === 'on' ? 0.005 : 0.04;
  // By the densest of the slices, lest the unevenness of an empty one pass for an object.
  const faintest = share * Math.max(...samples.map((sinogram) => levelsOf(sinogram).high));
  const shadows = samples.flatMap((sinogram) => shadowOf(sinogram, measured, faintest) ?? []);
  const needed = planExtension(shadows, measured);
  const extension = modes.truncation === 'off' ? undefined : needed;
  const [before, after] = extension?.added ?? [0, 0];
  const { bins } = measured;
  // A shadow fades out beyond the last bin that counts as covered.
  const fringe = 1 + 0.02 * bins;
  const widths = shadows.map(({ first, last }) =>
    widthBetween(measured, Math.max(first - fringe, -0.5) - before, Math.min(last + fringe, bins - 0.5) + after),
  );
  const objectWidth = Math.max(0, ...widths);
  const grid =
    modes.wholeField === 'off'
      ? undefined
      : gridOfWholeField(measured, extension ? 0 : objectWidth, modes.wholeField === 'on');
  return {
    geometry: extension ? extendedGeometry(grid ?? measured, extension) : (grid ?? measured),
    objectWidth,
    findings: {
      truncation: needed && describeTruncation(needed, extension !== undefined),
      wholeField: grid && {
        did: `The axis is off the middle, so the image is widened to the whole field, ${grid.rows} bins across.`,
      },
    },
    cutsOff(sinogram) {
      const shadow = shadowOf(sinogram, measured, Math.max(faintest, share * levelsOf(sinogram).high));
      const covered = planExtension(shadow ? [shadow] : [], measured)?.covered ?? [];
      return covered.some((isCovered, side) => isCovered && !needed?.covered[side]);
    },
    extend: (sinogram) => (extension ? extendViews(sinogram, measured, extension) : sinogram),
  };
}
