/** One DICOM-CT-PD file: one readout of the detector (Chen et al., Med Phys 42:6964, 2015). */
import { limits } from '../../core/limits.js';
import type { Gantry, Pose } from '../../operators/rebinning.js';
import { type ByteSource, FileError, readWhole } from '../../formats/files/bytes.js';
import { type DicomFile, openDicom, syntaxes } from '../../formats/dicom/file.js';
import { tags } from '../../formats/dicom/tags.js';
import { textOf } from '../../formats/dicom/values.js';
import { decodeNumbers } from '../../formats/arrays/number-types.js';
import { type Field, LARGEST_SPOT_ANGLE } from './fields.js';
import { Header } from './header.js';
import type { SuppliedTags } from './supplied-tags.js';

/** What all views of a series must agree on. */
export interface Acquisition {
  readonly gantry: Gantry;
  /** As it is stated: see water.ts. */
  readonly water: number;
  readonly axial: boolean;
  readonly manufacturer?: string;
}

export interface View extends Pose {
  readonly path: string;
  readonly instance: number;
  readonly slope: number;
  readonly intercept: number;
  /** Whether the stored matrix is `[channel, row]`, as it usually is, or `[row, channel]`. */
  readonly channelsFirst: boolean;
  readonly pixels: ByteSource;
  /** Whether it tells each channel's incident photons. */
  readonly hasPhotons: boolean;
}

const alwaysNeeded: readonly Field[] = [
  'detector channels',
  'detector rows',
  'detector shape',
  'distance to the axis',
  'distance to the detector',
  'channel pitch',
  'row pitch',
  'central element',
  'focal centre angle',
  'focal centre z',
  'matrix rows',
  'matrix columns',
  'rescale slope',
  'rescale intercept',
  'attenuation of water',
];

const isStill = (header: Header): boolean => (header.text('flying focal spot mode') ?? 'FFSNONE') === 'FFSNONE';

/** The tags that `parseView` would miss, and for which an option can stand in. */
export function lackingTags(header: Header): Field[] {
  const offsets: Field[] = isStill(header) ? [] : ['spot angle', 'spot z', 'spot radius'];
  return [...alwaysNeeded, ...offsets].filter((field) => !header.has(field));
}

function gantryOf(header: Header): Gantry {
  const length = (field: Field, low: number, high: number) => header.within(field, header.float(field), low, high);
  const channels = header.within('detector channels', header.integer('detector channels'), 8, limits.bins);
  const rows = header.within('detector rows', header.integer('detector rows'), 1, limits.bins);
  const shape = header.text('detector shape');
  if (shape !== 'CYLINDRICAL' && shape !== 'FLAT') {
    throw header.problem('detector shape', `is ${shape ?? 'missing'}; only CYLINDRICAL and FLAT can be read`);
  }
  const sourceDistance = length('distance to the axis', 1, 1e5);
  const detectorDistance = length('distance to the detector', sourceDistance, 1e5);
  return {
    channels,
    rows,
    channelPitch: length('channel pitch', 1e-3, (2 * detectorDistance) / channels),
    rowPitch: length('row pitch', 1e-3, detectorDistance / rows),
    curved: shape === 'CYLINDRICAL',
    sourceDistance,
    detectorDistance,
    centralChannel: header.within('central element', header.float('central element', 0), 3, channels - 2) - 1,
    centralRow: header.within('central element', header.float('central element', 1), 0.5, rows + 0.5) - 1,
  };
}

function poseOf(header: Header): Pose {
  const offset = (field: Field, most: number): number =>
    isStill(header) && !header.has(field) ? 0 : header.within(field, header.float(field), -most, most);
  return {
    angle: header.within('focal centre angle', header.float('focal centre angle'), -1e5, 1e5),
    z: header.within('focal centre z', header.float('focal centre z'), -1e5, 1e5),
    spotAngle: offset('spot angle', LARGEST_SPOT_ANGLE),
    spotZ: offset('spot z', 20),
    spotRadius: offset('spot radius', 50),
  };
}

function photonsOf(header: Header, { channels }: Gantry): Float32Array | undefined {
  const photons = Float32Array.from(header.floats('incident photons'));
  return photons.length === channels && photons.every((count) => count > 0 && count < Infinity) ? photons : undefined;
}

/** `series` is the same for the views that belong together. */
export function parseView(
  file: DicomFile,
  supplied?: SuppliedTags,
): { view: View; acquisition: Acquisition; series: string } {
  const { path, pixels, transferSyntax, dataSet } = file;
  if (transferSyntax !== syntaxes.implicit && transferSyntax !== syntaxes.explicit) {
    throw new FileError(path, 'it is compressed or big-endian, which DICOM-CT-PD is not.');
  }
  const header = new Header(file, supplied);
  const gantry = gantryOf(header);
  if (header.text('logarithm flag') === 'NO')
    throw header.problem('logarithm flag', 'is NO; line integrals are needed');
  const acquisition = {
    gantry,
    water: header.decimal('attenuation of water'),
    axial: header.text('scan type') === 'AXIAL',
    manufacturer: header.text('manufacturer'),
  };

  const matrix = `${header.integer('matrix rows')} × ${header.integer('matrix columns')}`;
  const channelsFirst = matrix === `${gantry.channels} × ${gantry.rows}`;
  if (!channelsFirst && matrix !== `${gantry.rows} × ${gantry.channels}`) {
    throw new FileError(path, `its matrix is ${matrix}, but its detector is ${gantry.channels} × ${gantry.rows}.`);
  }
  if (pixels?.bytes.size !== 2 * gantry.channels * gantry.rows) {
    throw new FileError(path, `its pixel data are missing, or are not ${matrix} values of 16 bits.`);
  }
  const view = {
    ...poseOf(header),
    path,
    instance: header.decimal('instance number'),
    slope: header.within('rescale slope', header.decimal('rescale slope'), -1e3, 1e3),
    intercept: header.within('rescale intercept', header.decimal('rescale intercept'), -1e3, 1e3),
    channelsFirst,
    pixels: pixels.bytes,
    hasPhotons: photonsOf(header, gantry) !== undefined,
  };
  const spectrum = header.has('spectrum index') ? `/spectrum-${header.integer('spectrum index')}` : '';
  return { view, acquisition, series: `${textOf(dataSet, tags.seriesUid) ?? 'series'}${spectrum}` };
}

/** Line integrals `[channel, row]`. */
async function readSamples(view: View, { channels, rows }: Gantry): Promise<Float32Array> {
  const stored = decodeNumbers(await readWhole(view.pixels), 'u2');
  const { slope, intercept } = view;
  const [perChannel, perRow] = view.channelsFirst ? [rows, 1] : [1, channels];
  const samples = new Float32Array(stored.length);
  for (let channel = 0; channel < channels; channel++) {
    for (let row = 0; row < rows; row++) {
      samples[channel * rows + row] = stored[channel * perChannel + row * perRow] * slope + intercept;
    }
  }
  return samples;
}

/** Read when they are needed, since those of a whole series take about 100 MB. */
async function readPhotons({ path }: View, gantry: Gantry): Promise<Float32Array> {
  const photons = photonsOf(new Header(await openDicom(path)), gantry);
  if (photons) return photons;
  throw new FileError(path, 'it has changed since the series was opened. Try again.');
}

/** How many files are read side by side. */
const VIEWS_AT_ONCE = 32;

/** Each view with its samples, in the order given, so that sums over them round the same way every time. */
export async function* readViews(views: readonly View[], gantry: Gantry, signal?: AbortSignal, withPhotons = false) {
  const read = async (view: View) => ({
    view,
    samples: await readSamples(view, gantry),
    photons: withPhotons ? await readPhotons(view, gantry) : undefined,
  });
  for (let start = 0; start < views.length; start += VIEWS_AT_ONCE) {
    signal?.throwIfAborted();
    yield* await Promise.all(views.slice(start, start + VIEWS_AT_ONCE).map(read));
  }
}
