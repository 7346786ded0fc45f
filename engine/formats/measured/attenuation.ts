/** From what a detector stored to line integrals: p = −ln((I − dark) / (flat − dark)), with dead bins filled. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { mean, range } from '../../core/numbers.js';
import { type Stack, subStack } from '../../core/stack.js';
import { fillDeadBins, findDeadBins } from '../../operators/dead-bins.js';
import type { Layout } from './layout.js';
import type { StoredScan } from './stored-scan.js';

function meanOverViews({ rows, columns, data }: Stack): Float64Array {
  const means = new Float64Array(columns);
  for (let index = 0; index < data.length; index++) means[index % columns] += data[index] / rows;
  return means;
}

function openBeamBins(text: string | undefined, bins: number): number[] | undefined {
  if (text === undefined) return undefined;
  const [from, to] = text.split(':').map(Number);
  if (!(from < to && to <= bins)) throw new InputError(`--open-beam ${text} is not a range within 0:${bins}.`);
  return range(to - from).map((index) => from + index);
}

/** What turns intensities into transmission. */
interface Calibration {
  readonly flats?: Layout;
  readonly darks?: Layout;
  readonly openBeam?: readonly number[];
}

/** In place. Readings that are not positive become infinite line integrals. */
function takeLogarithm(slice: Stack, flat?: Float64Array, dark?: Float64Array, openBeam?: readonly number[]): void {
  const { data, columns: bins } = slice;
  for (let index = 0; index < data.length; index++) {
    const floor = dark?.[index % bins] ?? 0;
    const gain = flat ? flat[index % bins] - floor : 1;
    data[index] = gain > 0 ? Math.max(data[index] - floor, 0) / gain : NaN;
  }
  const lit = (value: number): boolean => value > 0 && value < Infinity;
  // Short of the very brightest bin, which may be a hot one.
  const levels = flat || openBeam ? [1] : meanOverViews(slice).filter(lit).sort();
  const usualLevel = levels[Math.floor(0.98 * (levels.length - 1))];
  for (let start = 0; start < data.length; start += bins) {
    const level = openBeam ? mean(openBeam.map((bin) => data[start + bin]).filter(lit)) : usualLevel;
    for (let index = start; index < start + bins; index++) data[index] = -Math.log(data[index] / level);
  }
}

/** A ray that no photon got through is given the largest line integral that was measured. */
function capStarvedRays(sinogram: Float32Array): void {
  const largest = sinogram.reduce((most, value) => (value > most && value < Infinity ? value : most), 0);
  for (let index = 0; index < sinogram.length; index++) if (sinogram[index] === Infinity) sinogram[index] = largest;
}

export class AttenuationReader {
  private constructor(
    private readonly path: string,
    private readonly layout: Layout,
    /** Absent where the file holds line integrals. */
    private readonly calibration?: Calibration,
  ) {}

  static open({ path, layout, flats, darks, options }: StoredScan): AttenuationReader {
    const { values, openBeam } = options;
    if (values === 'line-integrals') return new AttenuationReader(path, layout);
    if (!(values ?? flats ?? darks ?? openBeam)) {
      throw new AmbiguousInputError(
        `${path} does not say what its values are. Give --values line-integrals if the logarithm is taken (air ` +
          'is near 0), or --values intensities if it is not (air is brightest), best with --flats or --open-beam.',
        { option: 'values', choices: ['line-integrals', 'intensities'] },
      );
    }
    return new AttenuationReader(path, layout, { flats, darks, openBeam: openBeamBins(openBeam, layout.bins) });
  }

  /** What is done to the values, for users. */
  get notes(): string[] {
    if (!this.calibration) return [];
    const { flats, darks, openBeam } = this.calibration;
    const used = [
      darks && `${darks.views} dark frame(s)`,
      flats && `${flats.views} flat frame(s)`,
      openBeam && `the open beam in bins ${openBeam[0]} to ${openBeam.at(-1)}`,
      !flats && !openBeam && 'the brightest bins as the open beam (--flats or --open-beam would be more exact)',
    ];
    return [`Took the logarithm of the intensities, using ${used.filter(Boolean).join(' and ')}.`];
  }

  /** Line integrals, and the bins that were dead in any of the slices. */
  async read(start: number, count: number): Promise<{ stack: Stack; deadBins: number[] }> {
    const { bins } = this.layout;
    const stack = await this.layout.read(start, count);
    const flats = await this.calibration?.flats?.read(start, count);
    const darks = await this.calibration?.darks?.read(start, count);
    const deadBins = range(count).flatMap((index) => {
      const slice = subStack(stack, index);
      const [flat, dark] = [flats, darks].map((frames) => frames && meanOverViews(subStack(frames, index)));
      if (this.calibration) takeLogarithm(slice, flat, dark, this.calibration.openBeam);
      const where = `${this.path}, slice ${start + index}`;
      const dead = findDeadBins(slice.data, bins);
      if (dead.length > bins / 2) {
        throw new InputError(`${where}: most bins hold no usable reading. Check --values, --flats and --darks.`);
      }
      if (this.calibration) capStarvedRays(slice.data);
      fillDeadBins(slice.data, bins, dead);
      const bad = slice.data.findIndex((value) => !Number.isFinite(value));
      if (bad < 0) return dead;
      throw new InputError(
        `${where}, view ${Math.floor(bad / bins)}, bin ${bad % bins}: the line integral is ${slice.data[bad]}. ` +
          'Replace the values that are not finite.',
      );
    });
    return { stack, deadBins: [...new Set(deadBins)] };
  }
}
