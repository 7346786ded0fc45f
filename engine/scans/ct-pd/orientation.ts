/**
 * From the scanner's frame to the patient's. Seen from the table, the scanner's x points right, y up, and z into the
 * gantry. The patient's x points to their left, and z to their head.
 */
import type { ImageAxes } from '../../operators/rebinning.js';
import type { ScanOptions } from '../scan-options.js';
import { patientPositions } from './options.js';
import type { Series } from './series.js';

type Position = (typeof patientPositions)[number];

/** Where the patient's left points, in half turns from the scanner's x towards its y. */
const leftOf: Record<Position, number> = {
  HFS: 0,
  FFS: 1,
  HFP: 1,
  FFP: 0,
  HFDR: 0.5,
  FFDR: 0.5,
  HFDL: -0.5,
  FFDL: -0.5,
};

export interface Orientation {
  /** Absent where it is only assumed. */
  readonly position?: Position;
  /** Of the radiological view. */
  readonly axes: ImageAxes;
  readonly negatesZ: boolean;
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

const CHECK = "Check left, right and z against the scanner's images";

export function orientationOf({ study, bodyPart = '', manufacturer = '' }: Series, options: ScanOptions): Orientation {
  const stated = patientPositions.find((position) => position === study.patientPosition);
  const known = options.patientPosition ?? stated;
  // Heads go in first. The body scans of Mayo's collection went in feet first.
  const isHead = /HEAD|BRAIN|SKULL/i.test(bodyPart);
  const position = known ?? (isHead ? 'HFS' : 'FFS');
  const isFeetFirst = position.startsWith('FF');
  // GE's files are reported to hold the patient's z, whichever way the patient lay.
  const breaksTheFormat = isFeetFirst && /^GE\b/i.test(manufacturer);
  const negatesZ = options.zDirection ? options.zDirection === 'negated' : isFeetFirst && !breaksTheFormat;

  const warnings = [];
  if (!known) {
    const found = study.patientPosition
      ? `the unknown patient position ${study.patientPosition}`
      : 'no patient position';
    const usual = isHead ? 'head first and supine, as for a head' : 'feet first and supine, as for a body';
    warnings.push(
      `The files give ${found}, so the patient is taken to lie ${usual}. ${CHECK}, and give --patient-position.`,
    );
  } else if (isHead && isFeetFirst && !options.patientPosition) {
    warnings.push(
      `The files say that this head was scanned feet first, which is rare. ${CHECK}, and give --patient-position.`,
    );
  }
  if (breaksTheFormat && !options.zDirection) {
    warnings.push(
      `GE's z is taken as it is, as others report it, though the format would negate it feet first. ${CHECK}, and give --z-direction.`,
    );
  }
  const notes = known
    ? [`The patient lay ${known}, and is shown in the radiological view. Change it with --patient-position.`]
    : [];
  return { position: known, axes: { x: leftOf[position], mirrored: isFeetFirst }, negatesZ, notes, warnings };
}
