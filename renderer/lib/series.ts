import type { SeriesSummary } from '../../main/protocol.js';
import { baseName } from './format.js';

/** A file without a patient is its own. */
export const isLoose = ({ patient, path }: SeriesSummary) => patient === path;

export const patientOf = (series: SeriesSummary) => (isLoose(series) ? baseName(series.path) : series.patient);

export function seriesLabel(series: SeriesSummary): string {
  const { format, dose, description } = series;
  return isLoose(series) ? format : [dose && `${dose} dose`, description].filter(Boolean).join(', ') || format;
}
