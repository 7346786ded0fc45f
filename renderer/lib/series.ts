import type { SeriesSummary } from '../../main/protocol.js';
import { baseName } from './format.js';

/** A file without a patient is its own, and is called by its name. */
export const patientOf = ({ patient, path }: SeriesSummary) => (patient === path ? baseName(path) : patient);

export function seriesLabel({ patient, path, format, dose, description }: SeriesSummary): string {
  return patient === path ? format : [dose && `${dose} dose`, description].filter(Boolean).join(', ') || format;
}
