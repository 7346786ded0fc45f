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

/** The angle, up to a full turn, that the views go round the object. */
export function scannedArc(angles: readonly number[]): number {
  return coverageOf(angles, turn).arc?.length ?? turn;
}

/** Whether the detector reaches further on one side of the axis, and the views go far enough round to make up for it. */
export function hasOffsetDetector({ angles, axisOffset }: Geometry): boolean {
  return Math.abs(axisOffset) >= 1 && scannedArc(angles) > 1.4 * Math.PI;
}

/**
 * FBP's weight of each ray, `[1, views, bins]`: its view's share of the angles, the cosine of its fan angle, and its
 * share of a line that was measured from both sides. Noo, Defrise, Clackdoyle and Kudo (2002) share a line by a window
 * that falls smoothly to 0 at the ends of the arc. For an offset detector it also falls to 0 at the detector's edges.
 */
export function rayWeights(geometry: Geometry, isOffset: boolean): Stack {
  const { angles, bins, axisOffset, fan } = geometry;
  // A parallel view repeats after half a turn, so folding the angles already shares out what was measured twice.
  const isFolded = !fan && !isOffset;
  const { widths, arc } = coverageOf(angles, isFolded ? Math.PI : turn);
  const overlap = bins - 2 * Math.abs(axisOffset);
  const onDetector = (bin: number) => (isOffset ? taper(bin + 0.5, bins, clamp(overlap, 1, bins / 4)) : 1);
  const onArc = (angle: number) =>
    arc ? taper(wrap(angle - arc.start, turn), arc.length, Math.min(Math.PI / 12, arc.length / 2)) : 1;
  const weights = createStack(1, angles.length, bins);
  for (let bin = 0; bin < bins; bin++) {
    const gamma = fanAngle(geometry, bin);
    const [here, mirrored] = [onDetector(bin), onDetector(bins - 1 + 2 * axisOffset - bin)];
    angles.forEach((angle, view) => {
      const own = isFolded ? 1 : here * onArc(angle);
      const share = isFolded ? 1 : own / (own + mirrored * onArc(angle + Math.PI - 2 * gamma));
      weights.data[view * bins + bin] = widths[view] * Math.cos(gamma) * share;
    });
  }
  return weights;
}

/** 1 on [0, length], but for a smooth fall to 0 over `width` at either end. */
function taper(at: number, length: number, width: number): number {
  return Math.sin((Math.PI / 2) * clamp(Math.min(at, length - at) / width, 0, 1)) ** 2;
}
