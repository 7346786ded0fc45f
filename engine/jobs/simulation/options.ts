/** The options that say how images become measurements, and their defaults: the paper's experiments. */
import { z } from 'zod';
import { flagOf, InputError } from '../../core/errors.js';
import { evenAngles, parallelGeometry, type Geometry } from '../../core/geometry.js';
import { limits } from '../../core/limits.js';
import type { ImageSeries, Scaling } from '../../formats/arrays/sources.js';

const positive = z.number().positive();

export const simulationOptions = z
  .object({
    task: z
      .enum(['ct', 'denoise'])
      .describe('Reconstruct from projections (the default), or remove noise from images.'),
    size: z
      .int()
      .min(8)
      .max(limits.imageSide)
      .describe(
        'The side of the slices in pixels. For CT they are resized, with views, bins and noise in proportion. For denoising the centre is cut out.',
      ),
    views: z.int().min(1).max(limits.views).describe('How many projections are taken. By default 200.'),
    bins: z.int().min(2).max(limits.bins).describe("How many detector bins span the image's diagonal. By default 400."),
    noise: z
      .number()
      .nonnegative()
      .describe('The standard deviation of the Gaussian noise. By default 2 for CT and 0.1 for denoising.'),
    photons: z
      .number()
      .min(1)
      .describe(
        'Poisson noise: the photons that a bin counts in the open beam. Gaussian noise is then 0 unless given.',
      ),
    opticalDepth: positive.describe(
      'Poisson noise: the attenuation across the whole image at value 1. By default 16, which suits an abdomen.',
    ),
    scale: z
      .enum(['minmax', 'hu', 'none'])
      .describe(
        'How values reach [0, 1]: each slice by its own extremes (the default), from −1024 to 3071 HU, or not at all (the default for pictures to denoise).',
      ),
    beam: z.enum(['parallel', 'fan']).describe('The shape of the beam. By default parallel.'),
    arc: positive.max(360).describe('The degrees that the views cover. By default 180, or 360 for a fan.'),
    detector: z.enum(['flat', 'curved']).describe("A fan's detector. By default flat."),
    sourceDistance: z
      .number()
      .min(0.6)
      .describe("From a fan's source to the axis, in image diagonals. By default 1.2."),
    axisOffset: z.number().describe('How many bins from the middle of the detector the axis of rotation lies.'),
    seed: z
      .int()
      .min(0)
      .max(2 ** 32 - 1)
      .describe('Fixes every random choice. By default 0.'),
  })
  .partial();

export type SimulationOptions = z.infer<typeof simulationOptions>;

/** The options with their defaults written out. Resolving them again changes nothing. */
export interface Simulation extends SimulationOptions {
  readonly task: 'ct' | 'denoise';
  readonly noise: number;
  readonly scale: Scaling;
  readonly seed: number;
}

const paper = { views: 200, bins: 400, ctNoise: 2, denoiseNoise: 0.1, crop: 128 };
const ctOnly = [
  'views',
  'bins',
  'photons',
  'opticalDepth',
  'beam',
  'arc',
  'detector',
  'sourceDistance',
  'axisOffset',
] as const;

type Image = Pick<ImageSeries, 'rows' | 'columns' | 'units' | 'files'>;

export function resolveSimulation(options: SimulationOptions, images: readonly Image[]): Simulation {
  const given = simulationOptions.parse(options);
  const { task = 'ct', seed = 0, photons } = given;
  const other = images.find(({ rows, columns }) => rows !== images[0].rows || columns !== images[0].columns);
  const sides = images.map(({ rows, columns }) => Math.min(rows, columns));
  const describe = ({ files, rows, columns }: Image) => `${files[0]} is ${rows}×${columns}`;

  if (task === 'denoise') {
    const misplaced = ctOnly.find((option) => given[option] !== undefined);
    if (misplaced) throw new InputError(`${flagOf(misplaced)} is for CT. Leave it out with --task denoise.`);
    const size = given.size ?? (other && Math.min(paper.crop, ...sides));
    const small = size && images.find((_, i) => sides[i] < size);
    if (small)
      throw new InputError(`${describe(small)}, too small for --size ${size}. Give a smaller size, or leave it out.`);
    const scale = given.scale ?? (images.every(({ units }) => units === 'grey') ? 'none' : 'minmax');
    return { task, seed, size, scale, noise: given.noise ?? paper.denoiseNoise };
  }

  if (other && !given.size) {
    throw new InputError(
      `The images differ in size: ${describe(images[0])}, and ${describe(other)}. Give --size N to bring all to one size, or leave some out.`,
    );
  }
  const ratio = given.size ? given.size / Math.max(...sides) : 1;
  const beam = given.beam ?? (given.detector || given.sourceDistance ? 'fan' : 'parallel');
  return {
    ...given,
    task,
    seed,
    beam,
    scale: given.scale ?? 'minmax',
    views: given.views ?? Math.max(Math.round(paper.views * ratio), 1),
    bins: given.bins ?? Math.max(Math.round(paper.bins * ratio), 2),
    noise: given.noise ?? (photons ? 0 : paper.ctNoise * ratio),
    arc: given.arc ?? (beam === 'fan' ? 360 : 180),
  };
}

/** Undefined for denoising. */
export function simulatedGeometry(
  simulation: Simulation,
  image: { rows: number; columns: number },
): Geometry | undefined {
  if (simulation.task === 'denoise') return undefined;
  const {
    size,
    views = paper.views,
    bins = paper.bins,
    arc = 180,
    axisOffset = 0,
    detector = 'flat',
    sourceDistance = 1.2,
  } = simulation;
  if (views * bins > limits.rays) {
    throw new InputError(`${views} views of ${bins} bins are more than the limit of ${limits.rays} rays. Give fewer.`);
  }
  const parallel = {
    ...parallelGeometry(size ?? image.rows, size ?? image.columns, views, bins),
    angles: evenAngles(views, (arc / 180) * Math.PI),
    axisOffset,
  };
  if (simulation.beam !== 'fan') return parallel;

  // The diagonal is `bins` long. The detector lies as far behind the axis as the source before it, and just spans it.
  const fan = { sourceDistance: sourceDistance * bins, detectorDistance: 2 * sourceDistance * bins, detector };
  const halfAngle = Math.asin(0.5 / sourceDistance);
  return {
    ...parallel,
    fan,
    binSize: (2 * fan.detectorDistance * (detector === 'flat' ? Math.tan(halfAngle) : halfAngle)) / bins,
  };
}
