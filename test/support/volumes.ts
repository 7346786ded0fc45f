import { range } from '../../engine/core/numbers.js';

/** A stack in which every value differs, so that any mix-up of order shows. */
export function rampStack(slices, rows, columns, step = 0.25, first = -3) {
  return { slices, rows, columns, data: Float32Array.from(range(slices * rows * columns), (i) => first + step * i) };
}

/** Slices from a tilted gantry, with pixels that are not square. */
export function tiltedPlacement(slices) {
  const positions = range(slices).map((slice) => [-20, 10, -100 + 2.5 * slice]);
  return { pixelSpacing: [0.5, 0.75], orientation: [1, 0, 0, 0, 0.96, -0.28], positions, thickness: 3 };
}

export const readAll = (source) => source.read(0, source.slices);
