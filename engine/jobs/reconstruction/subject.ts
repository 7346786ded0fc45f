/** What a scan shows, and whether a regularizer has learned from something else. */
import type { Scan } from '../../formats/arrays/sources.js';
import { methodOf } from '../../methods/methods.js';
import type { Regularizer, Subject } from '../../storage/regularizer-file.js';

export type KnownOfSubject = Pick<Scan, 'geometry' | 'simulation' | 'study' | 'hounsfield'>;

/** The built-in regularizer to use on each. */
export const bestFor: Record<Subject, string> = {
  patients: 'guided',
  materials: 'materials',
  photographs: 'learned-tv',
};

/** A medical scanner's files tell of a patient, and any other measured scan is taken to be of a material. Otherwise it is not known. */
export function subjectOf({ geometry, simulation, study, hounsfield }: KnownOfSubject): Subject | undefined {
  if (study ?? hounsfield) return 'patients';
  return geometry && !simulation ? 'materials' : undefined;
}

/** Plain filters only smooth, and serve any subject. A network has learned what its subject looks like, and draws that. */
export function isOnlyFor(regularizer: Regularizer): Subject | undefined {
  const { model } = methodOf(regularizer);
  return !model || model.guide ? regularizer.subject : undefined;
}

/** `given` is the user's word on what the scan shows. */
export function subjectDoubts(name: string, regularizer: Regularizer, scan: KnownOfSubject, given?: Subject): string[] {
  const [learned, shown] = [isOnlyFor(regularizer), given ?? subjectOf(scan)];
  if (!learned || !shown || learned === shown) return [];
  const otherwise = given ? '' : ` If this scan does show ${learned}, say so with --subject ${learned}.`;
  return [
    `${name} has learned from ${learned} alone, and may draw their structures into this scan, which is taken to show ${shown}. Use --regularizer ${bestFor[shown]}.${otherwise}`,
  ];
}
