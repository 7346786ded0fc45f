/** The numbers in the names of files: which files form a sequence, in which order, and whether some are missing. */
import { basename, dirname, extname, join } from 'node:path';
import { limits } from '../../core/limits.js';
import { quantile, range, sum } from '../../core/numbers.js';
import { groupBy } from '../../formats/files/grouping.js';

/** A minus counts only where it cannot be a hyphen, as in `view_-30.5.tif`. */
const NUMBER = /((?<=^|[_ ])-)?\d+(\.\d+)?/g;

const stemOf = (file: string): string => basename(file, extname(file));
const numbersIn = (file: string): number[] => (stemOf(file).match(NUMBER) ?? []).map(Number);

export interface Sequence {
  /** The files' name with `#` for what varies, such as `scan2_#.tif`. */
  readonly pattern: string;
  readonly files: readonly string[];
}

/** Which of the numbers in some names of one form differ among them. */
function varyingPlaces(numbers: readonly number[][]): number[] {
  return range(numbers[0].length).filter((place) => numbers.some((each) => each[place] !== numbers[0][place]));
}

/** Which number tells every file from the others. The whole one of least span goes before angles and times. */
function counterPlace(numbers: readonly number[][]): number | undefined {
  const unique = varyingPlaces(numbers).filter(
    (place) => new Set(numbers.map((each) => each[place])).size === numbers.length,
  );
  const isWhole = (place: number): boolean => numbers.every((each) => Number.isInteger(each[place]));
  const span = (place: number): number =>
    numbers.reduce((most, each) => Math.max(most, Math.abs(each[place] - numbers[0][place])), 0);
  return (
    unique
      .filter(isWhole)
      .sort((a, b) => span(b) - span(a))
      .at(-1) ?? unique.at(-1)
  );
}

function patternOf(file: string, places?: readonly number[]): string {
  let place = 0;
  const stem = stemOf(file).replace(NUMBER, (number) => (!places || places.includes(place++) ? '#' : number));
  return join(dirname(file), `${stem}${extname(file).toLowerCase()}`).replaceAll('\\', '/');
}

/** `files` are relative to the folder. Two scans in it, `a1_#` and `a2_#`, are two sequences. */
export function sequencesIn(files: readonly string[]): Sequence[] {
  return groupBy(files, (file) => patternOf(file)).flatMap((alike) => {
    const numbers = alike.map(numbersIn);
    const [varying, counter] = [varyingPlaces(numbers), counterPlace(numbers)];
    const marked = counter === undefined ? varying.slice(-1) : varying;
    const place = counter ?? marked[0];
    return groupBy(alike, (file) => patternOf(file, marked)).map((members) => ({
      pattern: patternOf(members[0], marked),
      files: members
        .map((file) => ({ file, number: numbersIn(file)[place] }))
        .sort((a, b) => a.number - b.number)
        .map(({ file }) => file),
    }));
  });
}

export interface Numbering {
  /** Where each file stands among those that were written, from 0. */
  readonly places: readonly number[];
  /** How many were written, from the first that is here to the last. */
  readonly length: number;
  /** The numbers of those that are not here. */
  readonly missing: readonly number[];
  /** False where the numbers, such as times, tell no more than the order. */
  readonly isEven: boolean;
}

/** Of a sequence with one view in each file. `others` are calibration files, which may share the views' counter. */
export function numberingOf(files: readonly string[], others: readonly string[]): Numbering | undefined {
  const all = files.map(numbersIn);
  const place = counterPlace(all);
  if (place === undefined) return undefined;
  const numbers = all.map((each) => each[place]);
  const steps = numbers.slice(1).map((number, index) => number - numbers[index]);
  const step = quantile(steps, 0.25);
  // Angles in names are rounded.
  const slots = steps.map((each) => Math.round(each / step));
  const span = 1 + sum(slots);
  const isEven =
    steps.every((each, index) => slots[index] >= 1 && Math.abs(each / step - slots[index]) < 0.2) &&
    span <= Math.min(2 * files.length, limits.views);
  if (!isEven) return { places: range(files.length), length: files.length, missing: [], isEven };

  const theirs = others.map((file) => numbersIn(file).at(place - all[0].length) ?? NaN);
  const taken = new Set(new Set([...numbers, ...theirs]).size === numbers.length + theirs.length ? theirs : []);
  const missing: number[] = [];
  const places = numbers.map((_, index) => {
    const skipped =
      index === 0 ? [] : range(slots[index - 1] - 1).map((count) => numbers[index - 1] + (count + 1) * step);
    missing.push(...skipped.filter((each) => !taken.has(each)).map((each) => Number(each.toPrecision(12))));
    return index + missing.length;
  });
  return { places, length: files.length + missing.length, missing, isEven };
}
