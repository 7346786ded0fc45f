import type { JosephTable } from '../joseph.js';

export const mirrorCount = 8;

/** A mirror image is transposed first, then flipped. */
const mirrorBits = { flipColumns: 1, flipRows: 2, transpose: 4 };

export interface FoldedRays {
  readonly rays: JosephTable;
  /** `[mirror, folded ray]`: the ray of the full set that this pair stands for, or −1. */
  readonly bins: Int32Array;
}

/**
 * Every ray through a square image is a steep ray of positive slope, right of the centre, through one of the image's
 * eight mirror images. With evenly spread views and a centred detector, eight rays fold onto each such one.
 */
export function foldRays({ steep, start, slope, length }: JosephTable, side: number): FoldedRays {
  const middle = (side - 1) / 2;
  const folded: { ray: number; offset: number; members: number[] }[] = [];
  const bySlope = new Map<number, Map<number, number[]>>();

  for (let ray = 0; ray < steep.length; ray++) {
    const offset = start[ray] + slope[ray] * middle - middle;
    const mirror =
      (offset < 0 ? mirrorBits.flipColumns : 0) |
      (offset < 0 !== slope[ray] < 0 ? mirrorBits.flipRows : 0) |
      (steep[ray] ? 0 : mirrorBits.transpose);

    // Rays that agree to these digits lie within a millionth of a pixel.
    const slopeKey = Math.round(Math.abs(slope[ray]) * side * 1e6);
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
    steep: new Uint8Array(folded.length).fill(1),
    start: Float64Array.from(folded, ({ ray, offset }) => middle + offset - Math.abs(slope[ray]) * middle),
    slope: Float64Array.from(folded, ({ ray }) => Math.abs(slope[ray])),
    length: Float64Array.from(folded, ({ ray }) => length[ray]),
  };
  return { rays, bins };
}
