/** Where the slices lie, along the patient. */
import { InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';

/** The usual thickness and spacing of body CT, in mm. */
export const USUAL_THICKNESS = 3;
/** Positions are shown to 0.01 mm, and one that was shown must be accepted. */
const SLACK = 0.01;

export const millimetres = (length: number): string => String(Number(length.toFixed(2)));

function parsePlanes(text: string, spacing: number): number[] {
  const isRange = text.includes(':');
  const numbers = text.split(isRange ? ':' : /\s*,\s*|\s+/).map((part) => (part.trim() === '' ? NaN : Number(part)));
  if (!numbers.every(Number.isFinite) || (isRange && (numbers.length > 3 || numbers[2] === 0))) {
    throw new InputError(`--z ${text}: give millimetres as a list, such as -90,-75.5, or as from:to:step.`);
  }
  if (!isRange) return [...new Set(numbers)].sort((a, b) => a - b);
  const [from, to, step = spacing] = numbers;
  const count = Math.floor(Math.abs((to - from) / step) + 1e-9) + 1;
  if (count > limits.slices) throw new InputError(`--z ${text} is ${count} slices; the limit is ${limits.slices}.`);
  return range(count)
    .map((index) => from + index * Math.abs(step) * Math.sign(to - from))
    .sort((a, b) => a - b);
}

/** Rising positions within `low` to `high`: those that `text` names, or else every multiple of `spacing`. */
export function choosePlanes(text: string | undefined, [low, high]: readonly number[], spacing: number): number[] {
  if (text === undefined) {
    const [first, last] = [Math.ceil(low / spacing), Math.floor(high / spacing)];
    return last < first ? [(low + high) / 2] : parsePlanes(`${first * spacing}:${last * spacing}`, spacing);
  }
  const planes = parsePlanes(text, spacing);
  const outside = planes.find((z) => z < low - SLACK || z > high + SLACK);
  if (outside === undefined) return planes;
  throw new InputError(
    `--z: ${millimetres(outside)} is outside this scan, which covers z from ${millimetres(low)} to ${millimetres(high)} mm.`,
  );
}
