/** What `inspect` found, in words. */
import type { Inspection } from '../../engine/index.js';
import { describeSetAside } from '../../engine/formats/images.js';
import { table } from './text.js';

export function inspected({ series, setAside }: Inspection): string {
  const rows = series.map((each) => [
    each.id,
    each.patient,
    each.dose ?? '',
    each.slices,
    `${each.rows}×${each.columns}`,
    each.description,
  ]);
  return [
    table(['series', 'patient', 'dose', 'slices', 'size', 'description'], rows),
    ...describeSetAside(setAside),
  ].join('\n');
}
