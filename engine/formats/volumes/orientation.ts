/** Turns a volume's stored axes into the view of a DICOM series, and says where its slices then lie. */
import { dot, norm, range } from '../../core/numbers.js';
import { stackingDirection } from '../dicom/series.js';
import type { Placement } from '../arrays/sources.js';

/** In DICOM's patient coordinates (x to the left, y to the back, z to the head) and millimetres. */
export interface Grid {
  /** The centre of the first voxel. */
  readonly origin: readonly number[];
  /** From one voxel to the next along each stored axis, the fastest first. */
  readonly steps: readonly (readonly number[])[];
}

/** One axis of the result: which stored axis it is, and whether it runs against it. */
export interface Direction {
  readonly axis: number;
  readonly reversed: boolean;
}

/** Along a row, down a column, and through the slices. */
export type Turn = readonly [Direction, Direction, Direction];

export const asStoredTurn: Turn = [
  { axis: 0, reversed: false },
  { axis: 1, reversed: false },
  { axis: 2, reversed: false },
];

const unit = (vector: readonly number[]): number[] => vector.map((value) => value / norm(vector) + 0);

const orientationOf = (across: readonly number[], down: readonly number[]) =>
  [...unit(across), ...unit(down)] as unknown as Placement['orientation'];

/** Whether it is finite, and its slices are planes. */
export function isUsable({ origin, steps }: Grid): boolean {
  const isFinite = [origin, ...steps].every((vector) => vector.length === 3 && vector.every(Number.isFinite));
  return isFinite && norm(stackingDirection(orientationOf(steps[0], steps[1]))) > 0.1;
}

/**
 * The third stored axis stays that of the slices, which come to rise as a DICOM series does. Rows run to the patient's
 * left, or to the back in a sagittal slice. Columns run to the back in an axial slice, and otherwise to the feet.
 */
export function usualTurn({ steps }: Grid): Turn {
  const normal = stackingDirection(orientationOf(steps[0], steps[1]));
  const through = normal.indexOf(Math.max(...normal));
  const [across, down] = [through === 0 ? [0, 1, 0] : [1, 0, 0], through === 2 ? [0, 1, 0] : [0, 0, -1]];
  const swapped = Math.abs(dot(unit(steps[1]), across)) > Math.abs(dot(unit(steps[0]), across));
  const along = (axis: number, wanted: readonly number[]): Direction => ({
    axis,
    reversed: dot(steps[axis], wanted) < 0,
  });
  return [along(swapped ? 1 : 0, across), along(swapped ? 0 : 1, down), along(2, normal)];
}

/** For users. Undefined where nothing is turned. */
export function describeTurn([across, down, through]: Turn): string | undefined {
  const changes = [
    across.axis !== 0 && 'rows and columns swapped',
    across.reversed && 'left and right mirrored',
    down.reversed && 'top and bottom mirrored',
    through.reversed && 'slices reversed',
  ];
  return changes.filter(Boolean).join(', ') || undefined;
}

export function placementAfter(turn: Turn, { origin, steps }: Grid, sizes: readonly number[]): Placement {
  const [across, down, through] = turn.map(({ axis, reversed }) =>
    steps[axis].map((value) => (reversed ? -value : value)),
  );
  const corner = turn.map(({ axis, reversed }) => (reversed ? sizes[axis] - 1 : 0));
  const coordinate = (slice: number, index: number): number =>
    origin[index] +
    dot(
      corner,
      turn.map(({ axis }) => steps[axis][index]),
    ) +
    slice * through[index];
  const orientation = orientationOf(across, down);
  return {
    pixelSpacing: [norm(down), norm(across)],
    orientation,
    positions: range(sizes[2]).map((slice) => [coordinate(slice, 0), coordinate(slice, 1), coordinate(slice, 2)]),
    thickness: Math.abs(dot(through, stackingDirection(orientation))) || undefined,
  };
}
