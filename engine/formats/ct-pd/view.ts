/** One DICOM-CT-PD file: one readout of the detector (Chen et al., Med Phys 42:6964, 2015). */
import { limits } from '../../core/limits.js';
import type { Gantry, Pose } from '../../operators/rebinning.js';
import { type ByteSource, FileError, readWhole } from '../bytes.js';
import { type DicomFile, syntaxes } from '../dicom/file.js';
import { tags } from '../dicom/tags.js';
import { textOf } from '../dicom/values.js';
import { decodeNumbers } from '../number-types.js';
import { type Field, Header } from './header.js';

/** What all views of a series must agree on. */
export interface Acquisition {
  readonly gantry: Gantry;
  /** In 1/mm. */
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
}

/** The original download of the 2016 challenge keeps water elsewhere, and has the spot's z before its angle. */
const hasOldLayout = (header: Header): boolean =>
  header.has('attenuation of water, 2016 layout') && !header.has('attenuation of water');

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
  const still = (header.text('flying focal spot mode') ?? 'FFSNONE') === 'FFSNONE';
  const offset = (field: Field, most: number): number =>
    still && !header.has(field) ? 0 : header.within(field, header.float(field), -most, most);
  const order = ['first focal spot offset', 'second focal spot offset'] as const;
  const [angleField, zField] = hasOldLayout(header) ? [order[1], order[0]] : order;
  return {
    angle: header.within('focal centre angle', header.float('focal centre angle'), -1e5, 1e5),
    z: header.within('focal centre z', header.float('focal centre z'), -1e5, 1e5),
    spotAngle: offset(angleField, 0.02),
    spotZ: offset(zField, 20),
    spotRadius: offset('radial focal spot offset', 50),
  };
}

/** `series` is the same for the views that belong together. */
export function parseView(file: DicomFile): { view: View; acquisition: Acquisition; series: string } {
  const { path, pixels, transferSyntax, dataSet } = file;
  if (transferSyntax !== syntaxes.implicit && transferSyntax !== syntaxes.explicit) {
    throw new FileError(path, 'it is compressed or big-endian, which DICOM-CT-PD is not.');
  }
  const header = new Header(file);
  const gantry = gantryOf(header);
  if (header.text('logarithm flag') === 'NO')
    throw header.problem('logarithm flag', 'is NO; line integrals are needed');
  const waterField = hasOldLayout(header) ? 'attenuation of water, 2016 layout' : 'attenuation of water';
  const acquisition = {
    gantry,
    water: header.within(waterField, header.decimal(waterField), 1e-3, 1),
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

/** How many files are read side by side. */
const VIEWS_AT_ONCE = 32;

/** Each view with its samples, in the order given, so that sums over them round the same way every time. */
export async function* readViews(views: readonly View[], gantry: Gantry, signal?: AbortSignal) {
  for (let start = 0; start < views.length; start += VIEWS_AT_ONCE) {
    signal?.throwIfAborted();
    const some = views.slice(start, start + VIEWS_AT_ONCE);
    yield* await Promise.all(some.map(async (view) => ({ view, samples: await readSamples(view, gantry) })));
  }
}
