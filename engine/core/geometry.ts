import { z } from 'zod';
import { limits } from './limits.js';
import { range } from './numbers.js';
import { valueRange } from './stack.js';

const length = z.number().positive();

/**
 * A point source and its detector. In the view at angle θ the source sits at `sourceDistance`·(sin θ, −cos θ) and the
 * bins rise along (cos θ, sin θ), so that a far source gives the parallel view of the same angle.
 */
export const fanSchema = z.object({
  /** From the source to the axis of rotation. */
  sourceDistance: length,
  /** From the source to the detector. */
  detectorDistance: length,
  /** A curved detector is an arc about the source, with bins of equal angle. */
  detector: z.enum(['flat', 'curved']),
});

/**
 * How a slice is measured. The image is `[row, column]`, x to the right, y up, centred on the axis of rotation.
 * A parallel view at angle θ measures s = x cos θ + y sin θ, rising with the bin. All lengths share one unit.
 */
export const geometrySchema = z.object({
  rows: z.int().min(1).max(limits.imageSide),
  columns: z.int().min(1).max(limits.imageSide),
  pixelSize: length,
  /** In radians, in any order. */
  angles: z.array(z.number()).min(1).max(limits.views),
  bins: z.int().min(1).max(limits.bins),
  /** Measured at the detector. */
  binSize: length,
  /** The axis of rotation projects onto bin (bins − 1)/2 + `axisOffset`. */
  axisOffset: z.number(),
  /** Absent for a parallel beam. */
  fan: fanSchema.optional(),
});

export type Fan = z.infer<typeof fanSchema>;
export type Geometry = z.infer<typeof geometrySchema>;

/** Views at the middles of `views` equal parts of an arc. */
export function evenAngles(views: number, arc = Math.PI): number[] {
  return range(views).map((view) => ((view + 0.5) * arc) / views);
}

/** The paper's set-up: a parallel beam over half a turn, with bins of width 1 that span the image's diagonal. */
export function parallelGeometry(rows: number, columns: number, views: number, bins: number): Geometry {
  const pixelSize = bins / Math.hypot(rows, columns);
  return { rows, columns, pixelSize, angles: evenAngles(views), bins, binSize: 1, axisOffset: 0 };
}

/** The distance between neighbouring rays where they pass the axis. */
export function raySpacing({ binSize, fan }: Pick<Geometry, 'binSize' | 'fan'>): number {
  return fan ? (binSize * fan.sourceDistance) / fan.detectorDistance : binSize;
}

/** A bin's distance along the detector from where the axis projects. */
export function binPosition({ bins, binSize, axisOffset }: Geometry, bin: number): number {
  return (bin - (bins - 1) / 2 - axisOffset) * binSize;
}

/** The angle at the source between a bin's ray and the ray through the axis; 0 for a parallel beam. */
export function fanAngle(geometry: Geometry, bin: number): number {
  if (!geometry.fan) return 0;
  const ratio = binPosition(geometry, bin) / geometry.fan.detectorDistance;
  return geometry.fan.detector === 'flat' ? Math.atan(ratio) : ratio;
}

/** How far from the axis a bin's ray passes, with the sign of its position. */
export function rayDistance(geometry: Geometry, bin: number): number {
  const { fan } = geometry;
  return fan ? fan.sourceDistance * Math.sin(fanAngle(geometry, bin)) : binPosition(geometry, bin);
}

/** The bin, with its fraction, onto which a view projects a point. */
export function binOfPoint({ bins, binSize, axisOffset, fan }: Geometry, angle: number, x: number, y: number): number {
  const across = x * Math.cos(angle) + y * Math.sin(angle);
  const slope = fan ? across / (fan.sourceDistance - x * Math.sin(angle) + y * Math.cos(angle)) : 0;
  const position = fan ? fan.detectorDistance * (fan.detector === 'flat' ? slope : Math.atan(slope)) : across;
  return position / binSize + (bins - 1) / 2 + axisOffset;
}

/** The radius of the field of view. Beyond it, a pixel is seen from only some directions. */
export function fieldRadius(geometry: Geometry): number {
  return Math.max(...[-0.5, geometry.bins - 0.5].map((edge) => Math.abs(rayDistance(geometry, edge))));
}

/** Lines x cos θ + y sin θ = s through an image, in sinogram order. This is all that a projector knows of a beam. */
export interface Rays {
  readonly angle: Float64Array;
  readonly distance: Float64Array;
}

/** A part of a scan's image that lies away from the axis, and in each view only the bins that see it. */
export interface WindowGeometry extends Geometry {
  readonly window?: {
    /** Of the window, from the axis. */
    readonly centre: readonly [x: number, y: number];
    /** For each view, by how many bins the window's own are shifted along the detector. */
    readonly shifts: readonly number[];
  };
}

export function raysOf(geometry: WindowGeometry): Rays {
  const { angles, bins, window } = geometry;
  const angle = new Float64Array(angles.length * bins);
  const distance = new Float64Array(angle.length);
  const shifts = window?.shifts ?? angles.map(() => 0);
  const { min, max } = valueRange(shifts);
  const [gammas, distances] = [fanAngle, rayDistance].map((of) =>
    range(bins + max - min).map((bin) => of(geometry, min + bin)),
  );
  const [x, y] = window?.centre ?? [0, 0];
  for (let view = 0; view < angles.length; view++) {
    for (let bin = 0, ray = view * bins, at = shifts[view] - min; bin < bins; bin++, ray++, at++) {
      angle[ray] = angles[view] - gammas[at];
      distance[ray] = distances[at] - (window ? x * Math.cos(angle[ray]) + y * Math.sin(angle[ray]) : 0);
    }
  }
  return { angle, distance };
}
