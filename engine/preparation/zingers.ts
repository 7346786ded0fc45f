/**
 * Readings that a stray photon made too bright, or a fault too dark. A wire, pore, crack or plate can look the same in
 * one view, but the next view shows it again, or holds its mass spread over more bins.
 */
import { clamp, range, sum } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { around, deviation, levelsOf, median } from './statistics.js';
import { editable, type Outcome, viewOf, viewsByAngle } from './step.js';

/** A zinger covers up to this many bins. */
const widest = 3;

/** 1 for a reading that is too dark, and −1 for one that is too bright. */
type Sign = 1 | -1;

/** How far a bin stands out from those on both of its sides. */
function prominence(view: Float32Array, bin: number, sign: Sign): number {
  let most = 0;
  for (let step = 1; step <= widest; step++) {
    const [left, right] = [view[bin - step] ?? view[bin + step], view[bin + step] ?? view[bin - step]];
    most = Math.max(most, Math.min(sign * (view[bin] - left), sign * (view[bin] - right)));
  }
  return most;
}

interface Neighbourhood {
  readonly view: Float32Array;
  /** The views one step before and after, then two steps, and so on. */
  readonly others: readonly Float32Array[];
  /** The most bins that a point of the object moves in one step. */
  readonly reach: number;
}

function binsNear({ view }: Neighbourhood, bin: number, radius: number): number[] {
  const first = Math.max(bin - radius, 0);
  return range(Math.min(bin + radius + 1, view.length) - first).map((index) => first + index);
}

/** Noise grows behind the object, so it is measured on the spot. */
function noiseNear(near: Neighbourhood, bin: number): number {
  const [before, after] = near.others;
  const changes = binsNear(near, bin, 12).map((at) => after[at] - before[at]);
  return deviation(changes.slice(1).map((change, index) => change - changes[index])) / 2;
}

/** A wire finer than a bin can hide in some views, so a dark reading must be alone among more of them. */
function recurs(near: Neighbourhood, bin: number, sign: Sign, height: number): boolean {
  const showsIt = (other: Float32Array, index: number) =>
    binsNear(near, bin, near.reach * ((index >> 1) + 1)).some((at) => prominence(other, at, sign) > 0.4 * height);
  return sign > 0 ? near.others.some(showsIt) : near.others.slice(0, 2).every(showsIt);
}

/** What the view has more than its neighbours about a bin, leaving aside a change in the beam. */
function excessMass(near: Neighbourhood, bin: number): number {
  const [before, after] = near.others;
  const bins = binsNear(near, bin, 4 * near.reach);
  const excess = Float64Array.from(bins, (at) => near.view[at] - (before[at] + after[at]) / 2);
  const close = around(excess, bin - bins[0], near.reach);
  return sum(close) - close.length * median(excess);
}

/** Whether a reading is brighter by `least` than those beside it, and than its bin in most of the views around. */
function outshines(near: Neighbourhood, bin: number, least: number): boolean {
  const { view, others } = near;
  const height =
    Math.min(median(others.map((other) => other[bin])), median(binsNear(near, bin, 4).map((at) => view[at]))) -
    view[bin];
  // The bright fringe of a phase-contrast edge is in every view.
  return (
    height > least &&
    !others.every((other) => binsNear(near, bin, 2 * near.reach).some((at) => other[at] < view[bin] + height / 3))
  );
}

/** `guesses` are what the views before and after, and the bins beside it, say that the reading should be. */
function standsAlone(near: Neighbourhood, bin: number, sign: Sign, guesses: readonly number[], least: number): boolean {
  const height = Math.min(...guesses.map((guess) => sign * (near.view[bin] - guess)));
  // Where edges of the object cross, the guesses disagree among themselves.
  if (height <= least || Math.max(...guesses) - Math.min(...guesses) > height) return false;
  const canBeSpread = near.reach > widest + 2;
  return !recurs(near, bin, sign, height) && (!canBeSpread || sign * excessMass(near, bin) > height / 2);
}

/** The bins that are below `brightest`, or over `least` outside the range of the views before and after. */
function suspectsIn({ view, others: [before, after] }: Neighbourhood, least: number, brightest: number): number[] {
  const suspects = [];
  for (let bin = 0; bin < view.length; bin++) {
    const outside = Math.abs(view[bin] - (before[bin] + after[bin]) / 2) - Math.abs(after[bin] - before[bin]) / 2;
    if (outside > least || view[bin] < brightest) suspects.push(bin);
  }
  return suspects;
}

/** `isStarved` tells the rays that counted no photon at all. */
export function removeZingers(
  given: Stack,
  angles: readonly number[],
  isStarved: (ray: number) => boolean,
  isForced: boolean,
): Outcome {
  const { rows: views, columns: bins } = given;
  const { low, high, noise } = levelsOf(given);
  const deviations = isForced ? 4 : 6;
  const least = Math.max(deviations * noise, 0.01 * (high - low));
  const order = viewsByAngle(angles);
  const step = (angles[order[views - 1]] - angles[order[0]]) / (views - 1);
  const reach = Math.ceil((step * bins) / 2) + widest;

  const relevant = Math.max(least, 0.04 * (high - low));
  // Nothing real is brighter than air, so such a reading may last for two views.
  const brightest = Math.min(low, 0) - 3 * least;

  let sinogram: Required<Stack> | undefined;
  let count = 0;
  for (const index of range(views)) {
    const beside = (by: number) => viewOf(given, order[index + by] ?? order[clamp(index - 2 * by, 0, views - 1)]);
    const near = { view: beside(0), others: [-1, 1, -2, 2, -3, 3, -4, 4].map(beside), reach };
    const [view, before, after] = [near.view, ...near.others];
    for (const bin of suspectsIn(near, relevant, brightest)) {
      const value = view[bin];
      const sign = value > before[bin] && value >= low ? 1 : -1;
      const isTooBright = value < brightest;
      const ray = order[index] * bins + bin;
      // A plate seen edge on is dark in one view alone, but not so dark as this.
      if (sign > 0 && !isForced && !isStarved(ray) && value < low + 4 * (high - low)) continue;
      const guesses = [before[bin], after[bin], median(binsNear(near, bin, widest).map((at) => view[at]))];
      const isZinger = isTooBright
        ? outshines(near, bin, 3 * least)
        : standsAlone(near, bin, sign, guesses, Math.max(relevant, deviations * noiseNear(near, bin)));
      if (!isZinger) continue;
      sinogram ??= editable(given);
      sinogram.data[ray] = isTooBright
        ? median([...guesses, near.others[2][bin], near.others[3][bin]])
        : median(guesses);
      sinogram.weights[ray] = 0;
      count++;
    }
  }
  return sinogram
    ? { sinogram, did: `Replaced ${count} zinger(s), readings far from all around them.` }
    : { sinogram: given };
}
