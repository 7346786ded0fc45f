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
  const offsetOf = (ray: number) => start[ray] + slope[ray] * middle - middle;
  const foldedSlope = (ray: number) => (mirrorCount === 2 ? slope[ray] : Math.abs(slope[ray]));
  const foldedSteep = (ray: number) => (mirrorCount === 2 ? steep[ray] : 1);
  /** The first ray that folded onto each, and `[folded ray, mirror]` all that did. */
  const firsts: number[] = [];
  const members: number[] = [];
  const latest = new PairTable(steep.length);

  for (let ray = 0; ray < steep.length; ray++) {
    const offset = offsetOf(ray);
    const bits =
      (offset < 0 ? mirrorBits.flipColumns : 0) |
      (offset < 0 !== slope[ray] < 0 ? mirrorBits.flipRows : 0) |
      (steep[ray] ? 0 : mirrorBits.transpose);
    const mirror = mirrorCount === 2 ? Number(offset < 0) : bits;

    // Rays that agree to these digits lie within a millionth of a pixel.
    const slopeKey = 2 * Math.round(foldedSlope(ray) * side * 1e6) + foldedSteep(ray);
    const slot = latest.slotOf(slopeKey, Math.round(Math.abs(offset) * 1e6));
    if (latest.values[slot] < 0 || members[latest.values[slot] * mirrorCount + mirror] >= 0) {
      latest.values[slot] = firsts.push(ray) - 1;
      for (let each = 0; each < mirrorCount; each++) members.push(-1);
    }
    members[latest.values[slot] * mirrorCount + mirror] = ray;
  }

  const count = firsts.length;
  const bins = new Int32Array(members.length);
  members.forEach((ray, at) => (bins[(at % mirrorCount) * count + Math.floor(at / mirrorCount)] = ray));
  const rays = {
    steep: Uint8Array.from(firsts.map(foldedSteep)),
    start: Float64Array.from(firsts.map((ray) => middle + Math.abs(offsetOf(ray)) - foldedSlope(ray) * middle)),
    slope: Float64Array.from(firsts.map(foldedSlope)),
    length: Float64Array.from(firsts.map((ray) => length[ray])),
  };
  return { rays, bins };
}

/** A hash table for pairs of whole numbers. With Maps, folding took as long as ten projections. */
class PairTable {
  /** −1 where nothing has been put. A slot that `slotOf` returns must be given a value. */
  readonly values: Int32Array;
  private readonly keys: Float64Array;

  constructor(mostPairs: number) {
    this.values = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * mostPairs))).fill(-1);
    this.keys = new Float64Array(2 * this.values.length);
  }

  slotOf(first: number, second: number): number {
    const { keys, values } = this;
    const mixed = Math.imul(Math.imul(first | 0, 0x9e3779b1) ^ second, 0x85ebca6b);
    let slot = (mixed ^ (mixed >>> 15)) & (values.length - 1);
    while (values[slot] >= 0 && (keys[2 * slot] !== first || keys[2 * slot + 1] !== second))
      slot = (slot + 1) & (values.length - 1);
    keys[2 * slot] = first;
    keys[2 * slot + 1] = second;
    return slot;
  }
}
