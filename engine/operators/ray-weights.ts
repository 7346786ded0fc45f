import { fanAngle, type Geometry } from '../core/geometry.js';
import { clamp, range } from '../core/numbers.js';
import { createStack, type Stack } from '../core/stack.js';

const turn = 2 * Math.PI;

const wrap = (angle: number, period: number) => ((angle % period) + period) % period;

/** How views cover a circle of directions. */
interface Coverage {
  /** The angle that each view stands for. */
  readonly widths: number[];
  /** Absent where the views go all the way round. */
  readonly arc?: { readonly start: number; readonly length: number };
}

/** Each view stands for half of the gap on either side. The one gap far wider than all others is what was not scanned. */
function coverageOf(angles: readonly number[], period: number): Coverage {
  const wrapped = angles.map((angle) => wrap(angle, period));
  const order = range(angles.length).sort((a, b) => wrapped[a] - wrapped[b]);
  const gaps = order.map((view, i) =>
    i + 1 < order.length ? wrapped[order[i + 1]] - wrapped[view] : wrapped[order[0]] + period - wrapped[view],
  );
  const [widest, next] = range(gaps.length).sort((a, b) => gaps[b] - gaps[a]);
  let arc;
  if (gaps.length > 1 && gaps[widest] > 3 * gaps[next]) {
    const start = wrapped[order[(widest + 1) % order.length]] - gaps[next] / 2;
    arc = { start, length: period - gaps[widest] + gaps[next] };
    gaps[widest] = gaps[next];
  }
  const widths = new Array<number>(angles.length);
  order.forEach((view, i) => (widths[view] = (gaps[i] + gaps[(i + gaps.length - 1) % gaps.length]) / 2));
  return { widths, arc };
}

/**
 * FBP's weight of each ray, `[1, views, bins]`: its view's share of the angles, the cosine of its fan angle, and its
 * share of a line that was measured from both sides.
 */
export function rayWeights(geometry: Geometry): Stack {
  const { angles, bins, fan } = geometry;
  // A parallel view repeats after half a turn, so folding the angles already shares out what was measured twice.
  const { widths, arc } = coverageOf(angles, fan ? turn : Math.PI);
  const weights = createStack(1, angles.length, bins);
  for (let bin = 0; bin < bins; bin++) {
    const gamma = fanAngle(geometry, bin);
    angles.forEach((angle, view) => {
      const share = fan ? shareOfLine(angle, angle + Math.PI - 2 * gamma, arc) : 1;
      weights.data[view * bins + bin] = widths[view] * Math.cos(gamma) * share;
    });
  }
  return weights;
}

/** Noo, Defrise, Clackdoyle and Kudo (2002): share a line by a window that falls smoothly to 0 at the ends of the arc. */
function shareOfLine(angle: number, opposite: number, arc: Coverage['arc']): number {
  if (!arc) return 1 / 2;
  const taper = Math.min(Math.PI / 12, arc.length / 2);
  const window = (direction: number) => {
    const along = wrap(direction - arc.start, turn);
    return Math.sin((Math.PI / 2) * clamp(Math.min(along, arc.length - along) / taper, 0, 1)) ** 2;
  };
  return window(angle) / (window(angle) + window(opposite));
}
