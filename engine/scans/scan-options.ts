import { z } from 'zod';
import { limits } from '../core/limits.js';
import { preparationOptions } from '../preparation/options.js';
import { ctPdOptions } from './ct-pd/options.js';

const length = z.number().positive();
/** Text that a program may also give as a number. */
const text = z.coerce.string<string | number>().trim();

export const axisOrders = [
  'view,bin',
  'bin,view',
  'slice,view,bin',
  'view,slice,bin',
  'view,bin,slice',
  'slice,bin,view',
  'bin,view,slice',
  'bin,slice,view',
] as const;

export type AxisOrder = (typeof axisOrders)[number];

/** What a scan's file may leave unsaid, and which part of it to use. An option that is given overrides the file. */
export const scanOptionsSchema = z
  .object({
    dataset: z.string().min(1).describe('Which array holds the sinogram, in a file with several.'),
    axes: z.enum(axisOrders).describe("What the array's axes are, in order. A picture's rows come before its columns."),
    angles: z.string().min(1).describe("The views' angles: a text or .npy file, or the name of an array in the scan."),
    angleColumn: text.min(1).describe('Which column of a table holds the angles: its heading, or its number from 1.'),
    angleUnit: z.enum(['degrees', 'radians']).describe('The unit of the listed angles.'),
    arc: z
      .number()
      .refine((arc) => arc !== 0, 'an arc cannot be 0')
      .describe(
        'The degrees over which the views are evenly spread, such as 180 or 360. Negative turns the other way.',
      ),
    bothEnds: z.boolean().describe("The last view lies at the arc's end, not one step before it."),
    beam: z.enum(['parallel', 'fan']).describe('The shape of the beam. Parallel unless distances are known.'),
    sourceDistance: length.describe('Fan beam: from the source to the axis of rotation, in the unit of the bin size.'),
    detectorDistance: length.describe('Fan beam: from the source to the detector, in the unit of the bin size.'),
    detector: z.enum(['flat', 'curved']).describe('Fan beam: a flat detector, or an arc about the source.'),
    binSize: length.describe('The width of a bin at the detector. Results are per unit of this length.'),
    pixelSize: length.describe("The width of the image's pixels. By default, that of a bin at the axis of rotation."),
    size: z
      .int()
      .min(1)
      .max(limits.imageSide)
      .describe('The side of the image in pixels. The field of view is kept, unless the pixel size is given too.'),
    centre: text
      .regex(/^(auto|\d+\.?\d*)$/, 'give a bin number such as 296.5, or auto')
      .describe('The bin, counted from 0, onto which the axis of rotation projects; or auto, to find it in the data.'),
    values: z
      .enum(['intensities', 'line-integrals'])
      .describe('Whether the file holds raw intensities, or line integrals whose logarithm is already taken.'),
    flats: z
      .string()
      .min(1)
      .describe('Readings without the object: a file, a folder, or the name of an array in the scan.'),
    darks: z
      .string()
      .min(1)
      .describe('Readings without the beam: a file, a folder, or the name of an array in the scan.'),
    calibrationScale: length.describe(
      'Multiply flats and darks by this, where they are on another scale than the views.',
    ),
    openBeam: z
      .string()
      .regex(/^\d+:\d+$/, 'give bins as from:to, such as 0:30')
      .describe('Bins that the object never covers, such as 0:30 for the first thirty. They stand in for flats.'),
    ...preparationOptions.shape,
    slices: text
      .regex(/^(\d+|\d*:\d*(:[1-9]\d*)?)$/, 'give one slice, from:to or from:to:step, such as 0:10')
      .describe('Which slices or detector rows to use, counted from 0: 5, 0:10 for the first ten, or 0:100:10.'),
    ...ctPdOptions.shape,
    keepViews: z.int().min(1).max(limits.views).describe('Keep only this many views, evenly spread.'),
  })
  .partial();

export type ScanOptions = z.output<typeof scanOptionsSchema>;
