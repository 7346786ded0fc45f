/**
 * Where the beam was weaker or stronger than in the flats, air has a line integral other than 0, and the image a bright
 * rim. Air is told from an object that covers the detector's edge by being level, and staying so as the object turns.
 */
import { mean, quantile, range, rounded } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { around, deviation, differences, levelsOf, median } from './statistics.js';
import { type Outcome, sectorMeans, viewOf, viewsByAngle } from './step.js';

/** The shares of the detector that are tried as a margin of air. */
const marginShares = [0.08, 0.04, 0.02];

/** An object's shadow climbs by twice its contrast or more over half of the detector, at the slope of its edge. */
const steepestAir = 0.35;

/** Some bins at one edge of the detector. */
interface Margin {
  readonly first: number;
  readonly width: number;
  readonly isLeft: boolean;
}

/** The views in sectors, and the scales by which they are judged. */
interface Survey {
  readonly sectors: readonly Float64Array[];
  readonly bins: number;
  /** How far the object stands above the air in a usual view. */
  readonly contrast: number;
  /** Of one ray. */
  readonly noise: number;
}

const partOf = <T extends Float32Array | Float64Array>(view: T, { first, width }: Margin) =>
  view.subarray(first, first + width);

const standardDeviation = (values: readonly number[]) =>
  Math.sqrt(Math.max(mean(values.map((value) => value ** 2)) - mean(values) ** 2, 0));

function marginsOf(bins: number, isLeft: boolean): Margin[] {
  const widths = new Set(marginShares.map((share) => 2 * Math.max(Math.round((share * bins) / 2), 1)));
  return [...widths].map((width) => ({ first: isLeft ? 0 : bins - width, width, isLeft }));
}

/** How far each sector would climb from the edge to the detector's middle at its slope in the margin, and the error of that. */
function climbsIn({ sectors, bins }: Survey, margin: Margin): { climbs: number[]; error: number } {
  const half = margin.width / 2;
  const scale = ((margin.isLeft ? 1 : -1) * bins) / margin.width;
  const parts = sectors.map((profile) => partOf(profile, margin));
  const widest = sectors.map((profile) => partOf(profile, marginsOf(bins, margin.isLeft)[0]) as Float64Array);
  const roughness = deviation(widest.flatMap((part) => [...differences(differences(part))])) / Math.sqrt(6) || 0;
  return {
    climbs: parts.map((part) => scale * (mean(part.subarray(half)) - mean(part.subarray(0, half)))),
    error: Math.abs(scale) * roughness * Math.sqrt(2 / half),
  };
}

/** The outer half of the widest margin that is level, since a shadow may just reach into its inner half. Air may fall away from the edge, as a beam's profile does. */
function clearMargin(survey: Survey, isLeft: boolean): Margin | undefined {
  const limit = steepestAir * survey.contrast;
  const level = marginsOf(survey.bins, isLeft).find((margin, index) => {
    const { climbs, error } = climbsIn(survey, margin);
    const allowed = index === 0 ? error : Math.min(error, limit);
    return mean(climbs) < limit + allowed && standardDeviation(climbs) < limit / 2 + 1.5 * allowed;
  });
  const width = Math.max((level?.width ?? 0) / 2, 2);
  return level && { first: isLeft ? 0 : survey.bins - width, width, isLeft };
}

const levelsIn = ({ sectors }: Survey, margin: Margin) => sectors.map((profile) => mean(partOf(profile, margin)));

/** The margins that are air. If the two disagree, the darker one is covered. */
function airMargins(survey: Survey): Margin[] {
  const margins = [true, false].flatMap((isLeft) => clearMargin(survey, isLeft) ?? []);
  if (margins.length < 2) return margins;
  const [left, right] = margins.map((margin) => levelsIn(survey, margin));
  const tilts = left.map((level, sector) => level - right[sector]);
  const { bins, contrast, noise } = survey;
  // A beam that is tilted shows the same slope within each margin.
  const followsTilt = (isLeft: boolean) => {
    const { climbs, error } = climbsIn(survey, marginsOf(bins, isLeft)[0]);
    return Math.abs(mean(climbs) + ((isLeft ? 1 : -1) * mean(tilts)) / 2) < 0.1 * contrast + error;
  };
  // A beam that has changed since the flats has seldom changed evenly.
  const change = Math.min(Math.abs(mean(left)), Math.abs(mean(right)));
  const allowed = 0.15 * change + (followsTilt(true) && followsTilt(false) ? 0.3 : 0.06) * contrast + 2 * noise;
  const agree = Math.abs(mean(tilts)) + standardDeviation(tilts) < allowed;
  return agree ? margins : [margins[mean(tilts) < 0 ? 0 : 1]];
}

/** Where the object covers the edges in some views, the level that the edges fall to, and keep, in the others. */
function glimpsedLevel(survey: Survey): number | undefined {
  const { bins, contrast, noise } = survey;
  const glimpses = [true, false].flatMap((isLeft) => {
    const margin = marginsOf(bins, isLeft)[1] ?? marginsOf(bins, isLeft)[0];
    const { climbs, error } = climbsIn(survey, margin);
    const limit = Math.min(0.05 * contrast + 2 * error, steepestAir * contrast);
    return levelsIn(survey, margin).map((level, sector) => ({ level, isLevel: Math.abs(climbs[sector]) < limit }));
  });
  const lowest = Math.min(...glimpses.map(({ level }) => level));
  const air = glimpses.filter(({ level, isLevel }) => isLevel && level < lowest + 0.01 * contrast + noise);
  return air.length >= glimpses.length / 8 ? median(air.map(({ level }) => level)) : undefined;
}

/** The level of the margins in each view: constant, slow or flickering, whichever is the simplest that the noise allows. */
function followDrift(levels: Float64Array, error: number, least: number): { drift: Float64Array; isSteady: boolean } {
  const usual = mean(levels);
  const slow = levels.map((_, index) => mean(around(levels, index, Math.min(8, index, levels.length - 1 - index))));
  const isNoise = (model: (index: number) => number) =>
    Math.sqrt(mean(levels.map((level, index) => (level - model(index)) ** 2))) <
    error * (1.2 + 3 / Math.sqrt(levels.length)) + least / 2;
  if (isNoise(() => usual)) return { drift: levels.map(() => 0), isSteady: true };
  return { drift: (isNoise((index) => slow[index]) ? slow : levels).map((level) => level - usual), isSteady: false };
}

/** The level at each bin: a line through the margins' levels, if they are told apart from each other, or from 0. */
function steadyLevel(survey: Survey, margins: readonly Margin[], least: number): (bin: number) => number {
  const profile = survey.sectors[0].map((_, bin) => mean(survey.sectors.map((sector) => sector[bin])));
  const parts = margins.map((margin) => partOf(profile, margin) as Float64Array);
  const scatter = deviation(parts.flatMap((part) => [...differences(part)])) / Math.SQRT2;
  const error = scatter / Math.sqrt(Math.min(...margins.map(({ width }) => width)));
  const [left, right = left] = parts.map(mean);
  const [from, to] = margins.map(({ first, width }) => first + (width - 1) / 2);
  if (Math.abs(right - left) > 6 * error + 2 * least)
    return (bin) => left + ((right - left) * (bin - from)) / (to - from);
  const level = (left + right) / 2;
  return () => (Math.abs(level) > 3 * error + least ? level : 0);
}

/** The noise of a margin's mean in one view, from how neighbouring bins change between two views. */
function noiseOfMargins(sinogram: Stack, margins: readonly Margin[]): number {
  const changes = range(sinogram.rows - 1).flatMap((view) =>
    margins.map(({ first, width }) => {
      const [a, b, bin] = [viewOf(sinogram, view), viewOf(sinogram, view + 1), first + (view % (width - 1))];
      return (a[bin] - a[bin + 1] - b[bin] + b[bin + 1]) / 2;
    }),
  );
  return deviation(changes) / Math.sqrt(margins.reduce((total, { width }) => total + width, 0));
}

function surveyOf(sinogram: Stack, angles: readonly number[]): Survey {
  const sectors = sectorMeans(sinogram, angles, 24);
  // A dense speck must not make the slopes of all else look level.
  const contrasts = sectors.map((profile) => {
    const sorted = profile.slice().sort();
    const [low, most, high] = [0.02, 0.9, 1].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
    return Math.max(most - low, (high - low) / 8);
  });
  return { sectors, bins: sinogram.columns, contrast: median(contrasts), noise: levelsOf(sinogram).noise };
}

export function levelAir(given: Stack, angles: readonly number[], isForced: boolean): Outcome {
  const { columns: bins } = given;
  const survey = surveyOf(given, angles);
  const least = isForced ? 0 : 0.002 * survey.contrast;
  let margins = airMargins(survey);
  if (isForced && margins.length === 0)
    margins = [true, false].map((isLeft) => marginsOf(bins, isLeft).at(-1) as Margin);

  const order = viewsByAngle(angles);
  let steady: Float64Array;
  let { drift, isSteady } = { drift: new Float64Array(order.length) as Float64Array, isSteady: true };
  if (margins.length > 0) {
    steady = Float64Array.from(range(bins), steadyLevel(survey, margins, least));
    const levelOf = (view: number) => mean(margins.map((margin) => mean(partOf(viewOf(given, view), margin))));
    ({ drift, isSteady } = followDrift(Float64Array.from(order, levelOf), noiseOfMargins(given, margins), least));
  } else {
    const level = glimpsedLevel(survey) ?? 0;
    steady = new Float64Array(bins).fill(Math.abs(level) > 5 * least + survey.noise ? level : 0);
  }
  if (isSteady && steady.every((level) => level === 0)) return { sinogram: given };

  const data = given.data.slice();
  order.forEach((view, index) => {
    for (let bin = 0; bin < bins; bin++) data[view * bins + bin] -= steady[bin] + drift[index];
  });
  const level = mean(steady);
  const drifting = isSteady ? '' : `, drifting by ${rounded(quantile(drift, 1) - quantile(drift, 0))} over the views`;
  const doubt =
    `The edges of the detector were taken for air, though their line integrals are ${rounded(level)}. If the object ` +
    'or a bath covers them, values are relative to that; --air-level off keeps them as measured.';
  return {
    sinogram: { ...given, data },
    did: `Subtracted the level of the air, ${rounded(level)}${drifting}.`,
    doubt: level > 0.5 * survey.contrast && survey.contrast > 10 * survey.noise ? doubt : undefined,
  };
}
