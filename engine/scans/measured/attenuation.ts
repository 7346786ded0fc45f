/** What a scan's stored values are, and the frames that turn them into line integrals. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { range } from '../../core/numbers.js';
import { subStack } from '../../core/stack.js';
import type { Readings } from '../../preparation/stage.js';
import type { StoredScan } from './stored-scan.js';

export interface ReadingsSource {
  readonly countsPhotons: boolean;
  /** What is done to the values, for users. */
  readonly notes: readonly string[];
  read(start: number, count: number): Promise<Readings[]>;
}

function openBeamBins(text: string | undefined, bins: number): number[] | undefined {
  if (text === undefined) return undefined;
  const [from, to] = text.split(':').map(Number);
  if (!(from < to && to <= bins)) throw new InputError(`--open-beam ${text} is not a range within 0:${bins}.`);
  return range(to - from).map((index) => from + index);
}

export function openReadings({ path, layout, flats, darks, options }: StoredScan): ReadingsSource {
  if (!(options.values ?? flats ?? darks ?? options.openBeam)) {
    throw new AmbiguousInputError(
      `${path} does not say what its values are. Give --values line-integrals if the logarithm is taken (air ` +
        'is near 0), or --values intensities if it is not (air is brightest), best with --flats or --open-beam.',
      { option: 'values', choices: ['line-integrals', 'intensities'] },
    );
  }
  const countsPhotons = options.values !== 'line-integrals';
  const openBeam = openBeamBins(options.openBeam, layout.bins);
  const used = [
    darks && `${darks.views} dark frame(s)`,
    flats && `${flats.views} flat frame(s)`,
    openBeam && `the open beam in bins ${openBeam[0]} to ${openBeam.at(-1)}`,
    !flats && !openBeam && 'the brightest bins as the open beam (--flats or --open-beam would be more exact)',
  ];
  return {
    countsPhotons,
    notes: countsPhotons ? [`Took the logarithm of the intensities, using ${used.filter(Boolean).join(' and ')}.`] : [],
    async read(start, count) {
      const views = await layout.read(start, count);
      const frames = [await flats?.read(start, count), await darks?.read(start, count)];
      return range(count).map((index) => {
        const [flats, darks] = frames.map((stack) => stack && subStack(stack, index));
        return {
          where: `${path}, slice ${start + index}`,
          views: subStack(views, index),
          intensities: countsPhotons ? { flats, darks, openBeam } : undefined,
        };
      });
    },
  };
}
