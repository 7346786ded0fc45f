/** The steps that judge each slice by itself, in their order. The centre is found between `mend` and `correct`. */
import { InputError } from '../core/errors.js';
import type { Geometry } from '../core/geometry.js';
import type { Stack } from '../core/stack.js';
import { levelAir } from './air-level.js';
import { fillDeadBins, findDeadBins } from './dead-bins.js';
import { fillEmptyViews } from './empty-views.js';
import { plainCalibration, screenedCalibration } from './frames.js';
import { capStarvedRays, takeLogarithm, weighByBeam } from './logarithm.js';
import type { StepModes, StepName } from './options.js';
import { removeRings } from './rings.js';
import type { Finding, Outcome } from './step.js';
import { removeZingers } from './zingers.js';

/** One slice as it is stored. */
export interface Readings {
  /** The file and the slice, for errors. */
  readonly where: string;
  readonly views: Stack;
  /** Absent where the views are line integrals. */
  readonly intensities?: { readonly flats?: Stack; readonly darks?: Stack; readonly openBeam?: readonly number[] };
}

export interface Prepared {
  readonly sinogram: Stack;
  readonly findings: Partial<Record<StepName, Finding>>;
}

export interface Settings {
  readonly modes: StepModes;
  /** Whether dead bins are the plain kind alone, and no ray gets a weight. */
  readonly isBasic: boolean;
}

/** The statistics of a smaller sinogram tell nothing. */
export const canBeJudged = ({ rows, columns }: Pick<Stack, 'rows' | 'columns'>): boolean => rows >= 8 && columns >= 16;

type Step = (sinogram: Stack, isForced: boolean) => Outcome;

function take(before: Prepared, { modes }: Settings, name: StepName, step: Step): Prepared {
  if (modes[name] === 'off' || (name !== 'deadBins' && !canBeJudged(before.sinogram))) return before;
  const { sinogram, ...finding } = step(before.sinogram, modes[name] === 'on');
  return { sinogram, findings: { ...before.findings, [name]: finding } };
}

function lineIntegrals({ views, intensities }: Readings, { modes, isBasic }: Settings): Prepared {
  if (!intensities) return { sinogram: views, findings: {} };
  const { flats, darks, openBeam } = intensities;
  const calibration = (modes.badFrames === 'off' ? plainCalibration : screenedCalibration)(flats, darks);
  const sinogram = takeLogarithm(views, calibration, openBeam);
  return {
    sinogram: isBasic ? sinogram : weighByBeam(sinogram, calibration),
    findings: { badFrames: { did: calibration.did } },
  };
}

function assertFinite({ data, columns }: Stack, where: string): void {
  for (let ray = 0; ray < data.length; ray++) {
    if (Number.isFinite(data[ray])) continue;
    throw new InputError(
      `${where}, view ${Math.floor(ray / columns)}, bin ${ray % columns}: the line integral is ${data[ray]}. ` +
        'Replace the values that are not finite.',
    );
  }
}

/** Line integrals, with every reading that failed filled in. */
export function mend(readings: Readings, angles: readonly number[], settings: Settings): Prepared {
  const countsPhotons = readings.intensities !== undefined;
  const capped = (sinogram: Stack) => (countsPhotons ? capStarvedRays(sinogram) : sinogram);
  let slice = lineIntegrals(readings, settings);
  slice = take(slice, settings, 'emptyViews', (sinogram) => fillEmptyViews(sinogram, angles, countsPhotons));
  const uncapped = slice.sinogram.data;
  const isStarved = (ray: number) => uncapped[ray] === Infinity;
  slice = take(slice, settings, 'deadBins', (sinogram) => {
    const dead = findDeadBins(sinogram, settings.isBasic ? 1 : 8);
    if (dead.length > sinogram.columns / 2) {
      throw new InputError(`${readings.where}: most bins hold no usable reading. Check --values, --flats and --darks.`);
    }
    const filled = fillDeadBins(capped(sinogram), dead);
    return settings.isBasic ? { ...filled, sinogram: { ...sinogram, data: filled.sinogram.data } } : filled;
  });
  slice = { ...slice, sinogram: capped(slice.sinogram) };
  assertFinite(slice.sinogram, readings.where);
  return take(slice, settings, 'zingers', (sinogram, isForced) => removeZingers(sinogram, angles, isStarved, isForced));
}

/** What the centre is sought in. A beam that is uneven, or drifts, would pull opposite views apart. */
export function forCentring(mended: Prepared, angles: readonly number[], settings: Settings): Stack {
  return take(mended, settings, 'airLevel', (sinogram, isForced) => levelAir(sinogram, angles, isForced)).sinogram;
}

/** Takes out what the detector and the beam added to the readings. */
export function correct(mended: Prepared, geometry: Geometry, settings: Settings): Prepared {
  const slice = take(mended, settings, 'rings', (sinogram, isForced) => removeRings(sinogram, geometry, isForced));
  return take(slice, settings, 'airLevel', (sinogram, isForced) => levelAir(sinogram, geometry.angles, isForced));
}
