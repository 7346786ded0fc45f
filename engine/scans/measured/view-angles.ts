/** Gives each view its angle, where files may be missing and a list may also cover the calibration frames. */
import { basename, win32 } from 'node:path';
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { quantile, range } from '../../core/numbers.js';
import { valueRange } from '../../core/stack.js';
import type { ScanOptions } from '../scan-options.js';
import { type Numbering, numberingOf } from '../tiff-folder/numbering.js';
import type { AngleList } from './angle-list.js';
import type { AngleUnit } from '../../formats/arrays/angle-names.js';
import { frameKeys } from '../../formats/arrays/frame-keys.js';
import type { SortedFrames } from './frames.js';

const RADIANS_PER_DEGREE = Math.PI / 180;

export interface ViewAngles {
  readonly angles: number[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

/** The stage stands still for flats and darks: at the angle of a view, at one of its own, or one step past the last view. */
function withoutStandstills(values: readonly number[]): number[][] {
  const finite = values.filter(Number.isFinite);
  const steps = finite.slice(1).map((value, index) => Math.abs(value - finite[index]));
  const step = quantile(steps.filter(Boolean), 0.75);
  const stops: { angle: number; frames: number }[] = [];
  for (const angle of finite) {
    const last = stops.at(-1);
    if (last && Math.abs(angle - last.angle) < step / 20) last.frames++;
    else stops.push({ angle, frames: 1 });
  }
  const isOnTheWay = (index: number): boolean =>
    [index - 1, index + 1].some((other) => Math.abs(stops[other]?.angle - stops[index].angle) < 1.5 * step);
  const kept = stops.filter(({ frames }, index) => frames === 1 || isOnTheWay(index));
  const angles = kept.map(({ angle }) => angle);
  return (kept.at(-1)?.frames ?? 1) > 1 ? [angles, angles.slice(0, -1)] : [angles];
}

/** The whole list, and then what may be left of it without its calibration frames. */
export function readingsOf({ values, keys }: AngleList): (readonly number[])[] {
  return [
    values,
    ...(keys ? [values.filter((_, index) => keys[index] === frameKeys.views)] : withoutStandstills(values)),
  ];
}

function gapWarnings(path: string, { missing, isEven }: Numbering, outcome: string): string[] {
  if (!isEven)
    return [`The files of ${path} are unevenly numbered, and are taken as evenly spread. If not, give --angles.`];
  if (missing.length === 0) return [];
  const listed = [...missing.slice(0, 8), ...(missing.length > 8 ? ['…'] : [])].join(', ');
  return [`The numbering of the files in ${path} skips ${listed}. ${outcome}`];
}

function overArc(path: string, numbering: Numbering, { arc, bothEnds }: ScanOptions): ViewAngles {
  const { places, length } = numbering;
  if (arc === undefined) {
    throw new AmbiguousInputError(
      `${path} does not give the angles of its ${places.length} views. Give --arc 180 or --arc 360 (with --both-ends if the ` +
        'last view lies at the end of the arc), or list them with --angles FILE.',
      { option: 'arc' },
    );
  }
  const steps = Math.max(bothEnds ? length - 1 : length, 1);
  const outcome = `These count as lost views, of ${length} over the arc. If none is lost, list the angles with --angles.`;
  const angles = places.map((place) => (place * arc * RADIANS_PER_DEGREE) / steps);
  return { angles, notes: [], warnings: gapWarnings(path, numbering, outcome) };
}

function byFileName({ values, files = [] }: AngleList, viewFiles?: readonly string[]): number[] | undefined {
  const angles = new Map(files.map((file, index) => [win32.basename(file), values[index]]));
  const found = viewFiles?.flatMap((file) => angles.get(basename(file)) ?? []);
  return angles.size === files.length && found?.length === viewFiles?.length ? found : undefined;
}

/** In the list's own unit. */
function fromList(path: string, list: AngleList, frames: SortedFrames, numbering: Numbering): ViewAngles {
  const { layout, viewIndices, total } = frames;
  const { values } = list;
  const direct =
    byFileName(list, layout.files) ?? (values.length === total ? viewIndices.map((index) => values[index]) : undefined);
  if (direct) return { angles: direct, notes: [], warnings: [] };
  for (const reading of readingsOf(list)) {
    const extra = values.length - reading.length;
    const notes =
      extra > 0 ? [`Left out ${extra} of the ${values.length} angles, as those of calibration frames.`] : [];
    if (reading.length === layout.views) return { angles: [...reading], notes, warnings: [] };
    if (reading.length === numbering.length) {
      const warnings = gapWarnings(path, numbering, 'These count as lost views, and their angles are left out.');
      return { angles: numbering.places.map((place) => reading[place]), notes, warnings };
    }
  }
  throw new InputError(
    `${path} is read as ${layout.axes.join(',')}, so ${layout.views} views, but there are ${values.length} angles. ` +
      'List one angle for each view, or check --axes.',
  );
}

function inRadians(path: string, values: readonly number[], unit?: AngleUnit): number[] {
  const bad = values.findIndex((angle) => !Number.isFinite(angle));
  if (bad >= 0) throw new InputError(`${path}: the angle of view ${bad} is ${values[bad]}. Give them with --angles.`);
  const { min, max } = valueRange(values);
  if (min === max) throw new InputError(`The angles of ${path} are all ${min}. Give them with --arc or --angles.`);
  if (unit) return values.map((angle) => (unit === 'degrees' ? angle * RADIANS_PER_DEGREE : angle));
  const [from, to] = [min, max].map((angle) => Number(angle.toPrecision(5)));
  throw new AmbiguousInputError(
    `The angles of ${path} run from ${from} to ${to}, in no stated unit. Give --angle-unit degrees or radians.`,
    { option: 'angleUnit', choices: max - min > 7 ? ['degrees', 'radians'] : ['radians', 'degrees'] },
  );
}

/** In radians. Without a list, the views are spread over the arc of the options. */
export function anglesOfViews(
  path: string,
  frames: SortedFrames,
  list: AngleList | undefined,
  options: ScanOptions,
): ViewAngles {
  const { layout, otherFiles } = frames;
  const inOrder = { places: range(layout.views), length: layout.views, missing: [], isEven: true };
  const numbering = (layout.files && numberingOf(layout.files, otherFiles)) ?? inOrder;
  if (!list) return overArc(path, numbering, options);
  const { angles, notes, warnings } = fromList(path, list, frames, numbering);
  return { angles: inRadians(path, angles, list.unit), notes: [...(list.note ? [list.note] : []), ...notes], warnings };
}
