/** A scan file holds no patient. This finds theirs again, in the images that the scan was simulated from. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { norm } from '../../core/numbers.js';
import { regridded } from '../../images/output/placement.js';
import type { ImageSeries, PatientStudy, VolumeDescription } from '../../formats/arrays/sources.js';
import type { JobContext } from '../job.js';
import { findSeries } from '../simulation/slices.js';

type Grid = Pick<VolumeDescription, 'rows' | 'columns' | 'placement'>;

const centresOf = ({ rows, columns, placement }: Grid) =>
  placement ? regridded(placement, (rows - 1) / 2, (columns - 1) / 2).positions : [];

/** A resize keeps a slice's centre, and a crop moves it by up to half a pixel each way. */
function liesOn(volume: Grid, series: readonly ImageSeries[]): boolean {
  const sources = series.map((each) => ({
    centres: centresOf(each),
    reach: 0.51 * norm(each.placement?.pixelSpacing ?? []),
  }));
  return centresOf(volume).every((centre) =>
    sources.some(({ centres, reach }) =>
      centres.some((other) => norm(centre.map((value, axis) => value - other[axis])) <= reach),
    ),
  );
}

/** The wrong patient on a picture is worse than none, so the images must lie where the volume does. */
export async function studyOfSource(
  volume: Grid,
  paths: readonly string[],
  id: string | undefined,
  context: JobContext,
): Promise<PatientStudy> {
  const where = paths.join(', ');
  const all = await findSeries(paths, id === undefined ? undefined : [id], context);
  const keyOf = ({ study }: ImageSeries) => JSON.stringify(study);
  const studies = [...new Set(all.filter(({ study }) => study).map(keyOf))].map((key) =>
    all.filter((series) => keyOf(series) === key),
  );
  if (studies.length === 0)
    throw new InputError(`--patient-from: ${where} holds no DICOM images. Name those that the scan was made from.`);
  const fitting = studies.filter((series) => liesOn(volume, series)).map(([first]) => first);
  if (fitting.length === 0) {
    throw new InputError(
      `--patient-from: the images in ${where} do not lie where this scan's slices do. Name those that it was made from.`,
    );
  }
  if (fitting.length > 1) {
    const lines = fitting.map(({ id, patient, dose, description }) =>
      [' ', id, patient, dose && `${dose} dose`, description].filter(Boolean).join(' '),
    );
    throw new AmbiguousInputError(
      [`This scan could come from several studies in ${where}. Choose with --patient-series ID:`, ...lines].join('\n'),
      { option: 'patientSeries', choices: fitting.map((series) => series.id) },
    );
  }
  if (volume.placement) return { ...fitting[0].study };
  context.warn(`This scan has no positions, so nothing confirms that it was made from ${where}.`);
  return { ...fitting[0].study, frameOfReferenceUid: undefined };
}
