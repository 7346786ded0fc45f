/** Finds the axis of rotation from the fact that a line has one integral, whichever way it is crossed. */
import { fanAngle, type Geometry } from '../core/geometry.js';
import { range } from '../core/numbers.js';

const TURN = 2 * Math.PI;
/** Above this mismatch the two sides are not the same object. Unrelated values give 1. */
const WORST_MISMATCH = 0.3;
/** No other centre is sought once the mismatch is near this. */
const CLOSE_MATCH = 0.005;
const VIEWS_COMPARED = 48;

/** The part of a geometry that the search needs. */
type Beam = Pick<Geometry, 'angles' | 'bins' | 'binSize' | 'fan'>;

export interface CentreSearch {
  /** The bin, from 0, onto which the axis projects. Absent where the data do not tell. */
  readonly centre?: number;
  /** Whether any line is measured from both sides. Without that there is nothing to compare. */
  readonly hasOpposites: boolean;
}

/** var(a − b) / (var a + var b) of the pairs added: 0 for a perfect match, whatever offset lies between them. */
class Mismatch {
  private count = 0;
  private a = 0;
  private b = 0;
  private squares = 0;
  private products = 0;

  add(a: number, b: number): void {
    this.count++;
    this.a += a;
    this.b += b;
    this.squares += a * a + b * b;
    this.products += a * b;
  }

  get value(): number {
    const variance = this.squares - (this.a ** 2 + this.b ** 2) / this.count;
    const covariance = this.products - (this.a * this.b) / this.count;
    return variance > 1e-9 * this.squares ? 1 - (2 * covariance) / variance : Infinity;
  }
}

/** Where `cost`, given on whole numbers, has a convincing minimum inside [low, high]; refined by a parabola. */
function minimise(cost: (at: number) => number, low: number, high: number): number | undefined {
  const lowest = (from: number, to: number, step: number): number => {
    let best = { at: from, value: Infinity };
    for (let at = from; at <= to; at += step) {
      const value = cost(at);
      if (value < best.value) best = { at, value };
    }
    return best.at;
  };
  const step = Math.ceil((high - low + 1) / 256);
  const coarse = lowest(Math.ceil(low), high, step);
  const at = lowest(coarse - step, coarse + step, 1);
  const [before, here, after] = [at - 1, at, at + 1].map(cost);
  const curvature = before - 2 * here + after;
  if (at <= low || at >= high || !(here < WORST_MISMATCH && curvature > 0 && curvature < Infinity)) return undefined;
  return at + (before - after) / (2 * curvature);
}

interface View {
  /** In [0, 2π). */
  readonly angle: number;
  readonly values: Float32Array;
}

const wrapped = (angle: number): number => angle - TURN * Math.floor(angle / TURN);

/** The views around the circle, each smoothed against noise. */
class Circle {
  readonly views: View[];
  /** The usual angle between neighbours. */
  readonly step: number;

  constructor(sinogram: Float32Array, { angles, bins }: Beam) {
    const smoothed = (view: number): Float32Array => {
      const [row, values] = [sinogram.subarray(view * bins, (view + 1) * bins), new Float32Array(bins)];
      for (let bin = 0; bin < bins; bin++)
        values[bin] = (row[Math.max(bin - 1, 0)] + row[bin] + row[Math.min(bin + 1, bins - 1)]) / 3;
      return values;
    };
    this.views = angles
      .map((angle, view) => ({ angle: wrapped(angle), values: smoothed(view) }))
      .sort((a, b) => a.angle - b.angle)
      .filter((view, index, all) => index === 0 || view.angle - all[index - 1].angle > 1e-6);
    const gaps = this.views.map((_, index) => this.gapAfter(index)).sort((a, b) => a - b);
    this.step = gaps[Math.floor(0.75 * (gaps.length - 1))];
  }

  at(index: number): View {
    return this.views[(index + this.views.length) % this.views.length];
  }

  gapAfter(index: number): number {
    return wrapped(this.at(index + 1).angle - this.at(index).angle);
  }

  /** The last view at or before an angle. */
  indexBefore(angle: number): number {
    const target = wrapped(angle);
    let [low, high] = [-1, this.views.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.views[middle].angle <= target) low = middle;
      else high = middle;
    }
    return low;
  }

  /** A bin's value at any angle, linear between views; NaN where the scan has none. */
  value(angle: number, bin: number): number {
    const index = this.indexBefore(angle);
    const gap = this.gapAfter(index);
    if (gap > 2.5 * this.step) return NaN;
    const share = wrapped(angle - this.at(index).angle) / gap;
    return (1 - share) * this.at(index).values[bin] + share * this.at(index + 1).values[bin];
  }
}

/** Compares the ray (θ, γ) with its opposite (θ + π − 2γ, −γ), were the axis at bin `twiceCentre` / 2. */
function compareOpposites(circle: Circle, views: readonly View[], geometry: Beam, twiceCentre: number): Mismatch {
  const { bins } = geometry;
  const trial = { ...geometry, rows: 1, columns: 1, pixelSize: 1, axisOffset: (twiceCentre - (bins - 1)) / 2 };
  const mismatch = new Mismatch();
  const stride = Math.ceil(bins / 256);
  for (let bin = 0; bin < bins; bin += stride) {
    const mirrored = twiceCentre - bin;
    if (mirrored < 0 || mirrored >= bins) continue;
    const turn = Math.PI - 2 * fanAngle(trial, bin);
    for (const { angle, values } of views) {
      const opposite = circle.value(angle + turn, mirrored);
      if (!Number.isNaN(opposite)) mismatch.add(values[bin], opposite);
    }
  }
  return mismatch;
}

/** The d for which b[bin + d] is most like a[bin]. */
function shiftBetween(a: Float32Array, b: Float32Array): number | undefined {
  const cost = (shift: number): number => {
    const mismatch = new Mismatch();
    for (let bin = Math.max(0, -shift); bin < a.length - Math.max(0, shift); bin++)
      mismatch.add(a[bin], b[bin + shift]);
    return mismatch.value;
  };
  return minimise(cost, -a.length / 2, a.length / 2);
}

/**
 * Half a turn of a parallel beam continues into its own mirror image. The shift across that seam is twice the axis's
 * offset plus the object's own motion over the missing angle, which the views on either side reveal.
 */
function searchSeam(circle: Circle, bins: number): CentreSearch {
  const gaps = circle.views.map((_, index) => circle.gapAfter(index));
  const first = gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b))) + 1;
  const seam = circle.at(first).angle + Math.PI;
  const last = circle.indexBefore(seam + 1e-6);
  const missing = wrapped(seam + 1e-6 - circle.at(last).angle);
  if (missing > 2.5 * circle.step) return { hasOpposites: false };

  const mirror = (index: number): Float32Array => circle.at(index).values.slice().reverse();
  const across = shiftBetween(circle.at(last).values, mirror(first));
  const before = shiftBetween(circle.at(last - 1).values, circle.at(last).values);
  const after = shiftBetween(mirror(first), mirror(first + 1));
  if (across === undefined || before === undefined || after === undefined) return { hasOpposites: true };
  const speed = (before + after) / (circle.gapAfter(last - 1) + circle.gapAfter(first));
  return { hasOpposites: true, centre: (bins - 1 - (across - speed * missing)) / 2 };
}

/** Searches one sinogram `[view, bin]` of line integrals. `nearEdges` adds the outer tenths of an offset detector. */
export function findCentre(sinogram: Float32Array, geometry: Beam, { nearEdges = false } = {}): CentreSearch {
  const { bins, fan } = geometry;
  const circle = new Circle(sinogram, geometry);
  if (circle.views.length < 8 || bins < 8) return { hasOpposites: false };

  const paired = circle.views.filter(({ angle }) => !Number.isNaN(circle.value(angle + Math.PI, 0)));
  if (paired.length < 8) return fan ? { hasOpposites: false } : searchSeam(circle, bins);

  const count = Math.min(VIEWS_COMPARED, paired.length);
  const views = range(count).map((index) => paired[Math.floor((index * paired.length) / count)]);
  const cost = (twiceCentre: number): number => compareOpposites(circle, views, geometry, twiceCentre).value;
  const last = 2 * (bins - 1);
  let twiceCentre = minimise(cost, 0.2 * (bins - 1), 1.8 * (bins - 1));
  for (const [low, high] of nearEdges
    ? [
        [3, 0.1 * last + 2],
        [0.9 * last - 2, last - 3],
      ]
    : []) {
    // A narrow overlap matches more easily by chance, so it has to match far better.
    const toBeat = twiceCentre === undefined ? WORST_MISMATCH : cost(Math.round(twiceCentre)) / 2;
    const found = toBeat > CLOSE_MATCH ? minimise(cost, low, high) : undefined;
    if (found !== undefined && cost(Math.round(found)) < toBeat) twiceCentre = found;
  }
  return { hasOpposites: true, centre: twiceCentre === undefined ? undefined : twiceCentre / 2 };
}
