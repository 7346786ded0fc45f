/** A scan from a container of arrays: what the file settles, then what the options say, and a question for the rest. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import type { Fan, Geometry } from '../../core/geometry.js';
import type { ScanOptions } from '../scan-options.js';
import type { Scan } from '../sources.js';
import { AttenuationReader } from './attenuation.js';
import type { ArrayFile } from './stored-array.js';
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

/** The axis is put in the middle, and the image has a pixel for each bin. */
export async function openMeasuredScan(file: ArrayFile, given: ScanOptions): Promise<Scan> {
  const stored = await openStoredScan(file, given);
  const { options, layout, angles } = stored;
  const { slices, views, bins } = layout;
  const fan = fanOf(file.path, bins, options);
  const { binSize = 1 } = options;
  const pixelSize = fan ? (binSize * fan.sourceDistance) / fan.detectorDistance : binSize;
  const geometry: Geometry = { rows: bins, columns: bins, pixelSize, angles, bins, binSize, axisOffset: 0, fan };

  const reader = AttenuationReader.open(stored);
  const sample = slices >> 1;
  const { deadBins } = await reader.read(sample, 1);
  const listed = deadBins.length > 12 ? `${deadBins.length} of them` : deadBins.join(', ');
  return {
    format: stored.format,
    geometry,
    measurements: { slices, rows: views, columns: bins, read: async (...part) => (await reader.read(...part)).stack },
    notes: [
      `Read ${stored.name} as ${layout.axes.join(',')}: ${slices} slice(s) of ${bins} bins, and ${views} ` +
        `${fan ? 'fan' : 'parallel'}-beam views from ${degrees(angles[0])} to ${degrees(angles[views - 1])}.`,
      ...stored.notes,
      ...reader.notes,
      ...(deadBins.length > 0 ? [`Dead bins are filled from their neighbours; in slice ${sample}: ${listed}.`] : []),
    ],
    warnings: stored.warnings,
  };
}
