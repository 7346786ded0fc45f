/** The formats that volumes are written in. A new one is a file in output/ and a line in this list. */
import { InputError } from '../core/errors.js';
import { createNpyWriter } from './npy.js';
import { createDicomWriter } from './output/dicom.js';
import { createNiftiWriter } from './output/nifti.js';
import { createTiffWriter } from './output/tiff.js';
import type { DisplayWindow } from './output/window.js';
import type { VolumeDescription, VolumeWriter } from './sources.js';

export interface OutputFormat {
  readonly name: string;
  readonly title: string;
  /** Without the dot. The first, if there is any, is the usual one. */
  readonly extensions: readonly string[];
  readonly isFolder: boolean;
}

export interface OutputOptions {
  /** A format's name, where the path's extension does not tell it. */
  readonly format?: string;
  /** The values shown as black and as white, in formats that are made for viewing. */
  readonly window?: DisplayWindow;
  /** Hears of anything that the format cannot keep. */
  warn?(message: string): void;
}

type CreateWriter = (path: string, description: VolumeDescription, options: OutputOptions) => Promise<VolumeWriter>;

/** Their encoder is slow to load. */
const pngWriters = () => import('./output/png.js');

const writers: readonly { format: OutputFormat; create: CreateWriter }[] = [
  { format: { name: 'npy', title: 'NumPy array', extensions: ['npy'], isFolder: false }, create: createNpyWriter },
  {
    format: { name: 'tiff', title: 'Float TIFF', extensions: ['tif', 'tiff'], isFolder: false },
    create: (path, volume) => createTiffWriter(path, volume),
  },
  {
    format: { name: 'nifti', title: 'NIfTI', extensions: ['nii', 'nii.gz'], isFolder: false },
    create: createNiftiWriter,
  },
  { format: { name: 'dicom', title: 'DICOM series', extensions: ['dcm'], isFolder: true }, create: createDicomWriter },
  {
    format: { name: 'png', title: 'PNG picture', extensions: ['png'], isFolder: false },
    create: async (...args) => (await pngWriters()).createPngWriter(...args),
  },
  {
    format: { name: 'png-series', title: 'PNG series', extensions: [], isFolder: true },
    create: async (...args) => (await pngWriters()).createPngSeriesWriter(...args),
  },
];

export const outputFormats: readonly OutputFormat[] = writers.map(({ format }) => format);

function writerOf(path: string, name?: string): (typeof writers)[number] {
  const implied = writers.find(({ format }) => format.extensions.some((end) => path.toLowerCase().endsWith(`.${end}`)));
  const writer = name === undefined ? implied : writers.find(({ format }) => format.name === name);
  const names = outputFormats.map((format) => format.name).join(', ');
  if (!writer && name !== undefined) throw new InputError(`There is no output format "${name}". Choose from ${names}.`);
  if (!writer) {
    const endings = outputFormats.flatMap(({ extensions }) => extensions.map((end) => `.${end}`)).join(', ');
    throw new InputError(
      `${path}: the name does not tell the format. End it in one of ${endings}, or give --format (${names}).`,
    );
  }
  if (implied && implied !== writer) {
    throw new InputError(
      `${path}: the name says ${implied.format.name}, but --format says ${name}. Change one of them.`,
    );
  }
  return writer;
}

/** Call it before the work, so that users hear at once of a name that cannot be written. */
export function outputFormatOf(path: string, format?: string): OutputFormat {
  return writerOf(path, format).format;
}

/** Starts an output that is written a few slices at a time. It never overwrites. */
export async function createVolumeWriter(
  path: string,
  description: VolumeDescription,
  options: OutputOptions = {},
): Promise<VolumeWriter> {
  const [low, high] = options.window ?? [0, 1];
  if (!(low < high)) throw new InputError(`A window from ${low} to ${high} is empty. Give the lower value first.`);
  return writerOf(path, options.format).create(path, description, options);
}
