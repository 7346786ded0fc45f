import type { JosephTable } from '../joseph.js';

/** The image and its half turn, or all its mirror images. */
export type MirrorCount = 2 | 8;

/** A mirror image is transposed first, then flipped. */
const mirrorBits = { flipColumns: 1, flipRows: 2, transpose: 4 };

export interface FoldedRays {
  readonly rays: JosephTable;
  /** `[mirror, folded ray]`: the ray of the full set that this pair stands for, or −1. */
  readonly bins: Int32Array;
}

/**
 * Every ray through a square image is a ray past the centre through the image or its half turn, and a steep one of
 * positive slope through one of its eight mirror images. With evenly spread views and a centred detector, as many rays
 * fold onto each as there are mirrors.
 */
export function foldRays(
  { steep, start, slope, length }: JosephTable,
  side: number,
  mirrorCount: MirrorCount,
): FoldedRays {
  const middle = (side - 1) / 2;
  const folded: { ray: number; offset: number; members: number[] }[] = [];
  const bySlope = new Map<number, Map<number, number[]>>();
  const foldedSlope = (ray: number) => (mirrorCount === 2 ? slope[ray] : Math.abs(slope[ray]));
  const foldedSteep = (ray: number) => (mirrorCount === 2 ? steep[ray] : 1);

  for (let ray = 0; ray < steep.length; ray++) {
    const offset = start[ray] + slope[ray] * middle - middle;
    const bits =
      (offset < 0 ? mirrorBits.flipColumns : 0) |
      (offset < 0 !== slope[ray] < 0 ? mirrorBits.flipRows : 0) |
      (steep[ray] ? 0 : mirrorBits.transpose);
    const mirror = mirrorCount === 2 ? Number(offset < 0) : bits;

    // Rays that agree to these digits lie within a millionth of a pixel.
    const slopeKey = 2 * Math.round(foldedSlope(ray) * side * 1e6) + foldedSteep(ray);
    const offsetKey = Math.round(Math.abs(offset) * 1e6);
    const byOffset = bySlope.get(slopeKey) ?? new Map<number, number[]>();
    bySlope.set(slopeKey, byOffset);
    let members = byOffset.get(offsetKey);
    if (members?.[mirror] !== -1) {
      members = new Array<number>(mirrorCount).fill(-1);
      byOffset.set(offsetKey, members);
      folded.push({ ray, offset: Math.abs(offset), members });
    }
    members[mirror] = ray;
  }

  const bins = new Int32Array(mirrorCount * folded.length);
  folded.forEach(({ members }, index) =>
    members.forEach((ray, mirror) => (bins[mirror * folded.length + index] = ray)),
  );
  const rays = {
    steep: Uint8Array.from(folded, ({ ray }) => foldedSteep(ray)),
    start: Float64Array.from(folded, ({ ray, offset }) => middle + offset - foldedSlope(ray) * middle),
    slope: Float64Array.from(folded, ({ ray }) => foldedSlope(ray)),
    length: Float64Array.from(folded, ({ ray }) => length[ray]),
  };
  return { rays, bins };
}
