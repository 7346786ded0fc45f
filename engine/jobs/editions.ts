/**
 * A run or a sweep must end with the data and the objective that it began with, even where the defaults have changed
 * since. Each records its edition of the defaults, and this file gives the options that restore an earlier one.
 *
 * Edition 1 is Tomaid 0.1. It weighted no ray, turned no slice, prepared scans in the basic way and had the textbook FBP.
 * It also took every patient of DICOM-CT-PD to lie feet first and supine.
 */
import { statSync } from 'node:fs';

export const edition = 2;

type Options = Record<string, unknown>;

const firstMethod = { noiseModel: 'unweighted', textbookFbp: true };

/** The only folders that edition 1 read were those of DICOM-CT-PD. */
function firstReading(scans: readonly unknown[]): Options {
  const areFolders = scans.every((path) => statSync(String(path), { throwIfNoEntry: false })?.isDirectory());
  return { prepare: 'basic', ...(areFolders && { patientPosition: 'FFS' }) };
}

export function trainingAsBegun(options: Options, begunIn: number): Options {
  if (begunIn >= edition) return options;
  const scans: unknown[] = Array.isArray(options.scans) ? options.scans : [];
  const data =
    scans.length > 0 ? { scan: { ...(options.scan as Options), ...firstReading(scans) } } : { upright: true };
  return { ...options, ...firstMethod, ...data };
}

export function reconstructionAsBegun(options: Options, begunIn: number): Options {
  return begunIn >= edition ? options : { ...options, ...firstMethod, ...firstReading([options.scan]) };
}
