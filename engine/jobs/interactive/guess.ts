/** A first answer to what a scan's file leaves open, so that the app has a picture to show while it asks. */
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { mean, range } from '../../core/numbers.js';
import { type Stack, valueRange } from '../../core/stack.js';
import { openArrayFile } from '../../scans/measured/array-file.js';
import { openStoredScan } from '../../scans/measured/stored-scan.js';
import { type AxisOrder, type ScanOptions, scanOptionsSchema } from '../../scans/scan-options.js';
import { defineJob } from '../job.js';

const options = z.object({
  scan: z.string().min(1),
  settings: scanOptionsSchema,
  question: z.object({ option: z.string(), choices: z.array(z.string()).readonly().optional() }),
});

async function middleSlice(path: string, settings: ScanOptions): Promise<Stack> {
  const file = await openArrayFile(path);
  if (!file) throw new InputError(`${path} holds no array.`);
  const { layout } = await openStoredScan(file, settings);
  return layout.read(layout.slices >> 1, 1);
}

/** Air lies at the detector's ends. It is the brightest of intensities, and the lowest of line integrals. */
function looksLikeIntensities({ rows, columns, data }: Stack): boolean {
  const ends = range(rows).flatMap((view) => [data[view * columns], data[(view + 1) * columns - 1]]);
  return mean(ends) > data.reduce((total, value) => total + value, 0) / data.length;
}

function roughLineIntegrals(sinogram: Stack): Float32Array {
  if (!looksLikeIntensities(sinogram)) return sinogram.data;
  const { max } = valueRange(sinogram.data);
  return sinogram.data.map((value) => -Math.log(Math.max(value / max, 0.01)));
}

/** Every view sees the whole object, so with the right axes the views' sums hardly differ. */
function spreadOfViewSums(sinogram: Stack): number {
  const { rows, columns } = sinogram;
  const data = roughLineIntegrals(sinogram);
  const sums = range(rows).map((view) => data.subarray(view * columns, (view + 1) * columns).reduce((a, b) => a + b));
  const usual = mean(sums);
  return mean(sums.map((sum) => (sum / usual - 1) ** 2));
}

async function guessAxes(path: string, settings: ScanOptions, choices: readonly AxisOrder[]): Promise<ScanOptions> {
  // A stack can be large, and slow to read across its stored order.
  if (choices.length > 2) return { axes: choices[0] };
  const spreads = [];
  for (const axes of choices) {
    const anyArc = settings.angles === undefined && { arc: 180 };
    spreads.push(spreadOfViewSums(await middleSlice(path, { ...anyArc, ...settings, axes })));
  }
  return { axes: choices[spreads[1] < spreads[0] ? 1 : 0] };
}

/** The variance of the difference of two views, which a drift of the beam does not change. */
function mismatch({ columns: bins, data }: Stack, first: number, second: number): number {
  const differences = range(bins).map((bin) => data[first * bins + bin] - data[second * bins + bin]);
  return mean(differences.map((difference) => difference ** 2)) - mean(differences) ** 2;
}

/**
 * A full turn ends where it began: its last view is more like its first than views are that lie a sixteenth of the scan
 * apart. An odd count suggests both ends.
 */
async function guessArc(path: string, settings: ScanOptions): Promise<ScanOptions> {
  const stored = await middleSlice(path, { ...settings, arc: 360 });
  const sinogram = { ...stored, data: roughLineIntegrals(stored) };
  const { rows: views } = sinogram;
  const lag = Math.min(Math.ceil(views / 16) + 1, views - 1);
  const usual = mean(range(views - lag).map((view) => mismatch(sinogram, view, view + lag)));
  return { arc: mismatch(sinogram, 0, views - 1) < usual ? 360 : 180, ...(views % 2 === 1 && { bothEnds: true }) };
}

/** Empty where the data cannot tell, as for a distance. The app shows a guess as one, and waits for the user. */
export const guessAnswer = defineJob(options, async ({ scan, settings, question }): Promise<ScanOptions> => {
  const { option, choices } = question;
  if (option === 'axes' && choices) return guessAxes(scan, settings, choices as readonly AxisOrder[]);
  if (option === 'arc') return guessArc(scan, settings);
  if (option === 'values')
    return { values: looksLikeIntensities(await middleSlice(scan, settings)) ? 'intensities' : 'line-integrals' };
  return choices ? scanOptionsSchema.parse({ [option]: choices[0] }) : {};
});
