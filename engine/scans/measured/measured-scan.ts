/** A scan from a container of arrays: what the file settles, then what the options say, and a question for the rest. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { raySpacing, type Fan, type Geometry } from '../../core/geometry.js';
import type { RawScan } from '../prepared-scan.js';
import type { ScanOptions } from '../scan-options.js';
import { openReadings } from './attenuation.js';
import { chosenSlices } from './selection.js';
import type { ArrayFile } from '../../formats/arrays/stored-array.js';
import { openStoredScan } from './stored-scan.js';

function fanOf(path: string, bins: number, options: ScanOptions): Fan | undefined {
  const { beam, sourceDistance, detectorDistance, detector, binSize } = options;
  if (beam === 'parallel' || !(beam ?? sourceDistance ?? detectorDistance ?? detector)) return undefined;
  const ask = (option: string, what: string, choices?: string[]): AmbiguousInputError =>
    new AmbiguousInputError(`The fan beam of ${path} needs ${what}.`, { option, choices });
  if (!sourceDistance) throw ask('sourceDistance', '--source-distance, from the source to the axis');
  if (!detectorDistance) throw ask('detectorDistance', '--detector-distance, from the source to the detector');
  if (!binSize) throw ask('binSize', '--bin-size, in the unit of the distances');
  if (!detector) throw ask('detector', '--detector flat or curved', ['flat', 'curved']);
  if (detectorDistance < sourceDistance) {
    throw new InputError(
      `--detector-distance ${detectorDistance} is less than --source-distance ${sourceDistance}. ` +
        'Measure it from the source, not from the axis.',
    );
  }
  // Beyond a fan of about 70°, the source would pass through the corners of the image.
  if (bins * binSize >= Math.SQRT2 * detectorDistance) {
    throw new InputError(
      `${bins} bins of ${binSize} are too wide for a detector ${detectorDistance} from the source. ` +
        'Give --bin-size and the distances in one unit.',
    );
  }
  return { sourceDistance, detectorDistance, detector };
}

const degrees = (angle: number): string => `${Number(((angle * 180) / Math.PI).toFixed(2))}°`;

/** Past this tilt, a ray that crosses a field 300 pixels wide passes through ten slices. */
const steepestRow = (2 * Math.PI) / 180;

/** A stack of fans is a cone. Its rows are taken to be as high as its bins are wide, with the source facing the middle one. */
function coneWarnings({ fan, binSize }: Geometry, slices: number, selection?: string): string[] {
  if (!fan) return [];
  const [middle, reach] = [(slices - 1) / 2, (Math.tan(steepestRow) * fan.detectorDistance) / binSize + 0.5];
  const furthest = Math.max(...chosenSlices(slices, selection).map((slice) => Math.abs(slice - middle)));
  if (furthest <= reach) return [];
  return [
    `If this is a cone beam, rows lie up to ${degrees(Math.atan((furthest * binSize) / fan.detectorDistance))} from its ` +
      'mid-plane. Each is reconstructed as a flat fan, which blurs and misplaces what it shows. ' +
      `--slices ${Math.ceil(middle - reach)}:${Math.floor(middle + reach) + 1} stays within ${degrees(steepestRow)}.`,
  ];
}

/** The axis is put in the middle, and the image has a pixel for each bin. */
export async function openMeasuredScan(file: ArrayFile, given: ScanOptions): Promise<RawScan> {
  const stored = await openStoredScan(file, given);
  const { options, layout, angles } = stored;
  const { slices, views, bins } = layout;
  const fan = fanOf(file.path, bins, options);
  const { binSize = 1 } = options;
  const pixelSize = raySpacing({ binSize, fan });
  const geometry: Geometry = { rows: bins, columns: bins, pixelSize, angles, bins, binSize, axisOffset: 0, fan };

  const { countsPhotons, notes, read } = openReadings(stored);
  return {
    format: stored.format,
    geometry,
    slices,
    read,
    countsPhotons,
    notes: [
      `Read ${stored.name} as ${layout.axes.join(',')}: ${slices} slice(s) of ${bins} bins, and ${views} ` +
        `${fan ? 'fan' : 'parallel'}-beam views from ${degrees(angles[0])} to ${degrees(angles[views - 1])}.`,
      ...stored.notes,
      ...notes,
    ],
    warnings: [...stored.warnings, ...coneWarnings(geometry, slices, options.slices)],
  };
}
