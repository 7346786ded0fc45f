/** From several flat and dark frames of a detector row, `[1, frames, bins]`, to one of each. */
import { range } from '../core/numbers.js';
import { pickRows, type Stack } from '../core/stack.js';
import { deviation, median } from './statistics.js';
import { type Finding, listed, viewOf } from './step.js';

export interface Calibration extends Finding {
  readonly flat?: Float64Array;
  readonly dark?: Float64Array;
}

export function meanFrame({ rows, columns, data }: Stack): Float64Array {
  const means = new Float64Array(columns);
  for (let index = 0; index < data.length; index++) means[index % columns] += data[index] / rows;
  return means;
}

const levelsOfFrames = (frames: Stack): number[] =>
  range(frames.rows).map((frame) => median(viewOf(frames, frame).filter(Number.isFinite)) || 0);

/** Flats that saw the beam, even if most did not, and then as much of it as the others did. */
function soundFlats(levels: readonly number[], floor: number): number[] {
  const brightest = levels.reduce((most, level) => Math.max(most, level)) - floor;
  const lit = range(levels.length).filter((frame) => levels[frame] - floor > 0.05 * brightest);
  const usual = median(lit.map((frame) => levels[frame] - floor));
  const isUsual = (frame: number) => Math.abs(levels[frame] - floor - usual) < 0.3 * usual;
  return lit.length > 2 ? lit.filter(isUsual) : lit;
}

/** Darks that were recorded, and saw none of the beam. */
function soundDarks(levels: readonly number[], beam = Infinity): number[] {
  const unlit = range(levels.length).filter((frame) => levels[frame] < 0.5 * beam);
  const recorded = unlit.filter((frame) => levels[frame] !== 0);
  const usual = median(recorded.map((frame) => levels[frame]));
  // A counting detector's darks are 0 or nearly so, and those zeros are readings.
  return usual > 5 ? recorded.filter((frame) => Math.abs(levels[frame] - usual) < 0.5 * usual) : unlit;
}

/** Replaces readings that stand far from their bin's median, in place, and counts them. */
function removeStrays(frames: Stack): number {
  const { rows, columns, data } = frames;
  if (rows < 3) return 0;
  const medians = range(columns).map((bin) => median(range(rows).map((frame) => data[frame * columns + bin])));
  let strays = 0;
  for (const frame of range(rows)) {
    const readings = viewOf(frames, frame);
    const errors = readings.map((reading, bin) => reading - medians[bin]);
    // Among few frames many readings are their bin's median, and say nothing of the noise.
    const noise = deviation(errors.filter((error) => error !== 0 && Number.isFinite(error)));
    errors.forEach((error, bin) => {
      if (!(Math.abs(error) > 8 * noise + 0.05 * Math.abs(medians[bin]))) return;
      readings[bin] = medians[bin];
      strays++;
    });
  }
  return strays;
}

function meanOfSound(kind: string, frames: Stack, sound: readonly number[]) {
  const kept = sound.length > 0 ? sound : range(frames.rows);
  const picked = pickRows(frames, kept);
  const strays = removeStrays(picked);
  const dropped = range(frames.rows).filter((frame) => !kept.includes(frame));
  const leftOut = [
    ...(dropped.length > 0 ? [`${dropped.length} of the ${frames.rows} ${kind} frames (${listed(dropped)})`] : []),
    ...(strays > 0 ? [`${strays} stray reading(s) in the ${kind}s`] : []),
  ];
  return { mean: meanFrame(picked), leftOut };
}

export function plainCalibration(flats?: Stack, darks?: Stack): Calibration {
  return { flat: flats && meanFrame(flats), dark: darks && meanFrame(darks) };
}

export function screenedCalibration(flats?: Stack, darks?: Stack): Calibration {
  const flatLevels = flats ? levelsOfFrames(flats) : [];
  const beam = flats && flatLevels.reduce((most, level) => Math.max(most, level));
  const dark = darks && meanOfSound('dark', darks, soundDarks(levelsOfFrames(darks), beam));
  const flat = flats && meanOfSound('flat', flats, soundFlats(flatLevels, dark ? median(dark.mean) : 0));
  const leftOut = [...(flat?.leftOut ?? []), ...(dark?.leftOut ?? [])];
  const did = leftOut.length > 0 ? `Left out as unlike the rest: ${leftOut.join(', and ')}.` : undefined;
  return { flat: flat?.mean, dark: dark?.mean, did };
}
