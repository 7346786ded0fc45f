import { z } from 'zod';
import { limits } from './limits.js';
import { range } from './numbers.js';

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

/** The radius of the field of view. Beyond it, a pixel is seen from only some directions. */
export function fieldRadius(geometry: Geometry): number {
  return Math.max(...[-0.5, geometry.bins - 0.5].map((edge) => Math.abs(rayDistance(geometry, edge))));
}

/** Lines x cos θ + y sin θ = s through an image, in sinogram order. This is all that a projector knows of a beam. */
export interface Rays {
  readonly angle: Float64Array;
  readonly distance: Float64Array;
}

export function raysOf(geometry: Geometry): Rays {
  const { angles, bins } = geometry;
  const angle = new Float64Array(angles.length * bins);
  const distance = new Float64Array(angle.length);
  for (let bin = 0; bin < bins; bin++) {
    const gamma = fanAngle(geometry, bin);
    const s = rayDistance(geometry, bin);
    for (let view = 0; view < angles.length; view++) {
      angle[view * bins + bin] = angles[view] - gamma;
      distance[view * bins + bin] = s;
    }
  }
  return { angle, distance };
}
