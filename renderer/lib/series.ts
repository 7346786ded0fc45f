import type { SeriesSummary } from '../../main/protocol.js';
import { baseName } from './format.js';

/** A file without a patient is its own. */
export const isLoose = ({ patient, path }: SeriesSummary) => patient === path;

export const patientOf = (series: SeriesSummary) => (isLoose(series) ? baseName(series.path) : series.patient);

export function seriesLabel(series: SeriesSummary): string {
  const { format, dose, description } = series;
  return isLoose(series) ? format : [dose && `${dose} dose`, description].filter(Boolean).join(', ') || format;
}

/** Series that get one role: a patient's, a stack by itself, or the single pictures of one folder. */
export interface Group {
  readonly key: string;
  readonly name: string;
  readonly isFolder: boolean;
  readonly series: SeriesSummary[];
}

const isHeldOut = ({ isFolder, name }: Group) => isFolder && /^(test|val)/i.test(name);

/** Folders that are named for testing come last, where validation is drawn from. */
export function groupsOf(all: readonly SeriesSummary[]): Group[] {
  const members = new Map<string, SeriesSummary[]>();
  for (const series of all) {
    const key = isLoose(series) && series.slices === 1 ? series.path.replace(/[^\\/]*$/, '') : series.patient;
    members.set(key, members.get(key) ?? []);
    members.get(key)?.push(series);
  }
  const groups = [...members].map(([key, series]) => {
    const isFolder = key !== series[0].patient && series.length > 1;
    return { key, name: isFolder ? baseName(key) : patientOf(series[0]), isFolder, series };
  });
  return groups.sort((a, b) => Number(isHeldOut(a)) - Number(isHeldOut(b)));
}
