/** The formats that volumes are written in. A new one is a file in output/ and a line in this list. */
import { InputError } from '../../core/errors.js';
import { valueRange } from '../../core/stack.js';
import { createNpyWriter } from '../../formats/numpy/npy.js';
import { createDicomWriter, dicomWarnings } from './dicom.js';
import { createNiftiWriter, niftiWarnings } from './nifti.js';
import { createTiffWriter } from './tiff.js';
import type { DisplayWindow } from './window.js';
import type { Placement, VolumeDescription, VolumeWriter } from '../../formats/arrays/sources.js';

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

interface Writer {
  readonly format: OutputFormat;
  readonly create: CreateWriter;
  /** What it holds beside the values. */
  readonly keeps?: readonly ('placement' | 'study')[];
  warnings?(volume: VolumeDescription): string[];
}

/** Their encoder is slow to load. */
const pngWriters = () => import('./png.js');

const writers: readonly Writer[] = [
  { format: { name: 'npy', title: 'NumPy array', extensions: ['npy'], isFolder: false }, create: createNpyWriter },
  {
    format: { name: 'tiff', title: 'Float TIFF', extensions: ['tif', 'tiff'], isFolder: false },
    create: (path, volume) => createTiffWriter(path, volume),
    keeps: ['placement'],
  },
  {
    format: { name: 'nifti', title: 'NIfTI', extensions: ['nii', 'nii.gz'], isFolder: false },
    create: createNiftiWriter,
    keeps: ['placement'],
    warnings: niftiWarnings,
  },
  {
    format: { name: 'dicom', title: 'DICOM series', extensions: ['dcm'], isFolder: true },
    create: createDicomWriter,
    keeps: ['placement', 'study'],
    warnings: dicomWarnings,
  },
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

function writerOf(path: string, name?: string): Writer {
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

/** What an output will hold. A part is absent where it is not known, or where the format has no room for it. */
export interface OutputSummary extends Pick<
  VolumeDescription,
  'slices' | 'rows' | 'columns' | 'units' | 'description'
> {
  readonly format: string;
  /** In millimetres, as is the range of the slices' z. */
  readonly pixelSpacing?: Placement['pixelSpacing'];
  readonly zRange?: readonly [number, number];
  readonly patient?: { readonly name?: string; readonly id?: string };
  readonly warnings: readonly string[];
}

export function summariseOutput(path: string, volume: VolumeDescription, formatName?: string): OutputSummary {
  const { format, keeps, warnings } = writerOf(path, formatName);
  const { slices, rows, columns, units, description, placement, study } = volume;
  const { min, max } = valueRange(placement?.positions.map(([, , z]) => z) ?? []);
  return {
    format: format.name,
    slices,
    rows,
    columns,
    units,
    description,
    ...(placement && keeps?.includes('placement') && { pixelSpacing: placement.pixelSpacing, zRange: [min, max] }),
    ...(study && keeps?.includes('study') && { patient: { name: study.patientName, id: study.patientId } }),
    warnings: warnings?.(volume) ?? [],
  };
}

/** Starts an output that is written a few slices at a time. It never overwrites. */
export async function createVolumeWriter(
  path: string,
  description: VolumeDescription,
  options: OutputOptions = {},
): Promise<VolumeWriter> {
  const [low, high] = options.window ?? [0, 1];
  if (!(low < high)) throw new InputError(`A window from ${low} to ${high} is empty. Give the lower value first.`);
  const { create, warnings } = writerOf(path, options.format);
  for (const warning of warnings?.(description) ?? []) options.warn?.(warning);
  return create(path, description, options);
}
