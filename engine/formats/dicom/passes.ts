/** Tells apart acquisitions that share a series and go over the same positions, as the phases of a contrast study do. */
import { valueRange } from '../../core/stack.js';
import { groupBy } from '../files/grouping.js';
import { compareNames } from '../files/walk.js';
import type { ImageHeader } from './header.js';

/** Millimetres within which two slices are at one position. */
const SAME_POSITION = 0.01;

/** Slices that stay together, and the stretch that they cover. */
interface Piece<T> {
  readonly slices: T[];
  readonly min: number;
  readonly max: number;
}

const overlap = <T>(a: Piece<T>, b: Piece<T>): boolean =>
  a.min < b.max + SAME_POSITION && b.min < a.max + SAME_POSITION;

function byAcquisition(a: ImageHeader, b: ImageHeader): number {
  return (
    (a.acquisitionNumber ?? 0) - (b.acquisitionNumber ?? 0) ||
    Number(a.acquired > b.acquired) - Number(a.acquired < b.acquired) ||
    (a.instanceNumber ?? 0) - (b.instanceNumber ?? 0) ||
    compareNames(a.path, b.path)
  );
}

/**
 * An axial scan has an acquisition number for each turn, and some scanners give none, so the number alone does not tell.
 * A pass goes on until it comes to a stretch that it has covered. The frames of one file stay together.
 */
export function splitIntoPasses<T extends { readonly image: ImageHeader }>(
  slices: readonly T[],
  depthOf: (slice: T) => number | undefined,
): (readonly T[])[] {
  if (slices.some((slice) => depthOf(slice) === undefined)) return [slices];
  const pieceOf = (members: T[]): Piece<T> => ({
    slices: members,
    ...valueRange(members.map((it) => depthOf(it) ?? 0)),
  });
  const ordered = [...slices].sort((a, b) => byAcquisition(a.image, b.image));
  const acquisitions = groupBy(ordered, ({ image }) => image.acquisitionNumber);
  // Some exporters give all slices one position.
  const whole = pieceOf(ordered);
  if (whole.max - whole.min < SAME_POSITION) return acquisitions;

  const pieces = acquisitions.flatMap((acquisition) => {
    const files = groupBy(acquisition, ({ image }) => image).map(pieceOf);
    const byDepth = [...files].sort((a, b) => a.min - b.min);
    return byDepth.some((file, index) => index > 0 && overlap(file, byDepth[index - 1]))
      ? files
      : [pieceOf(acquisition)];
  });
  // Where each position is taken several times before the next, the passes advance side by side.
  const sideBySide =
    pieces.filter((piece, index) => index > 0 && overlap(piece, pieces[index - 1])).length >= pieces.length / 2;
  const passes: Piece<T>[][] = [];
  for (const piece of pieces) {
    const open = sideBySide ? passes : passes.slice(-1);
    const pass = open.find((members) => !members.some((member) => overlap(member, piece)));
    if (pass) pass.push(piece);
    else passes.push([piece]);
  }
  return passes.map((pass) => pass.flatMap((piece) => piece.slices));
}
