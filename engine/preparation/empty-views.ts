/** Views that show nothing: the beam was lost, the frame was not recorded, or the object was out of the beam. */
import { mean, quantile, range, rounded } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { editable, listed, type Outcome, viewOf, viewsByAngle } from './step.js';

/** A view is dark where even its brightest rays get a twentieth of the usual light. */
const darkness = Math.log(20);

/** Interpolation over more degrees than this blurs the image visibly. */
const widestGap = 10;

/** `low` is the least line integral of any eighth of the detector, and `contrast` the mean distance from the mean. */
function summarise(values: Float32Array) {
  let [total, count, low, high] = [0, 0, Infinity, -Infinity];
  const part = Math.ceil(values.length / 8);
  for (let start = 0; start < values.length; start += part) {
    const [totalBefore, countBefore] = [total, count];
    for (let bin = start; bin < Math.min(start + part, values.length); bin++) {
      if (!Number.isFinite(values[bin])) continue;
      total += values[bin];
      count++;
      if (values[bin] > high) high = values[bin];
    }
    if (count > countBefore) low = Math.min(low, (total - totalBefore) / (count - countBefore));
  }
  let distance = 0;
  for (let bin = 0; bin < values.length; bin++) {
    if (Number.isFinite(values[bin])) distance += Math.abs(values[bin] - total / count);
  }
  return { low, high, failed: 1 - count / values.length, contrast: distance / Math.max(count, 1) };
}

/** `[first, end)` of each run of true values. */
function runsOf(flags: readonly boolean[]): [number, number][] {
  return range(flags.length)
    .filter((index) => flags[index] && !flags[index - 1])
    .map((first) => [first, flags.includes(false, first) ? flags.indexOf(false, first) : flags.length]);
}

/** Whether each view, in the given order, is empty. */
function findEmpty(sinogram: Stack, order: readonly number[], countsPhotons: boolean): boolean[] {
  const views = order.map((view) => summarise(viewOf(sinogram, view)));
  const usual = (key: keyof (typeof views)[number], share: number) =>
    quantile(
      views.map((view) => view[key]),
      share,
    );
  const [low, failed, contrast] = [usual('low', 0.25), usual('failed', 0.25), usual('contrast', 0.75)];
  // Line integrals of unknown unit must also pass all that the object gives.
  const dark = Math.max(low + darkness, countsPhotons ? -Infinity : usual('high', 0.5));
  const isEmpty = views.map((view) => view.low > dark || view.failed > failed + 0.35);

  // A plate that turns to face the beam loses its contrast by degrees, and a small object leaves the field for long.
  for (const [first, end] of runsOf(views.map((view) => view.contrast < 0.1 * contrast))) {
    const inside = mean(views.slice(first, end).map((view) => view.contrast));
    const isAbrupt = [first - 1, end].every((side) => !(views[side]?.contrast < 0.4 * contrast));
    if (isAbrupt && (inside < 1e-6 * contrast || end - first <= views.length / 8)) isEmpty.fill(true, first, end);
  }
  return isEmpty;
}

/** Each is interpolated between the nearest sound views. The sinogram may hold failed readings, which are not finite. */
export function fillEmptyViews(given: Stack, angles: readonly number[], countsPhotons: boolean): Outcome {
  const order = viewsByAngle(angles);
  const isEmpty = findEmpty(given, order, countsPhotons);
  if (!isEmpty.includes(true) || !isEmpty.includes(false)) return { sinogram: given };
  const sinogram = editable(given);
  let gap = 0;
  for (const [first, end] of runsOf(isEmpty)) {
    const [before, after] = [order[first - 1] ?? order[end], order[end] ?? order[first - 1]];
    const [from, to] = [viewOf(given, before), viewOf(given, after)];
    gap = Math.max(gap, ((angles[order[end - 1]] - angles[order[first]]) * 180) / Math.PI);
    for (const view of order.slice(first, end)) {
      const share = (angles[view] - angles[before]) / (angles[after] - angles[before]);
      const filled = from.map((value, bin) =>
        value === to[bin] || !(share > 0 && share < 1) ? value : (1 - share) * value + share * to[bin],
      );
      sinogram.data.set(filled, view * given.columns);
      sinogram.weights.fill(0, view * given.columns, (view + 1) * given.columns);
    }
  }
  const empty = order.filter((_, index) => isEmpty[index]);
  const doubt = `Views are empty over ${rounded(gap)}°, so edges along those directions are blurred. A regularizer copes better than FBP.`;
  return {
    sinogram,
    did: `Empty views are filled from the views beside them: ${listed(empty)}.`,
    doubt: gap > widestGap ? doubt : undefined,
  };
}
