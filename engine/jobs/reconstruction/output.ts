/** What a reconstruction is written as: its units, its place, its patient and its name. */
import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { raySpacing } from '../../core/geometry.js';
import { rounded } from '../../core/numbers.js';
import { subStack, type Stack } from '../../core/stack.js';
import { centredPlacement } from '../../images/output/placement.js';
import {
  createVolumeWriter,
  outputFormatOf,
  outputFormats,
  summariseOutput,
  type OutputSummary,
} from '../../images/output/outputs.js';
import type { Shape } from '../../formats/arrays/slices.js';
import type { Placement, Scan, VolumeDescription } from '../../formats/arrays/sources.js';
import { JobContext } from '../job.js';
import { isBuiltIn } from '../paths.js';
import { pathsOption } from '../simulation/slices.js';
import { regularizerNamed } from './method.js';
import { studyOfSource } from './patient.js';

const millimetresIn = { um: 1e-3, mm: 1, cm: 10 };

export const outputOptions = z
  .object({
    format: z.enum(outputFormats.map(({ name }) => name)).describe('The format, where the extension does not tell it.'),
    units: z
      .enum(['hu'])
      .describe("Write Hounsfield units instead of the scan's own. DICOM is always in HU where they are known."),
    lengthUnit: z
      .enum(['um', 'mm', 'cm'])
      .describe("The unit of a measured scan's bin size and distances, so that the output can be in millimetres."),
    patientFrom: pathsOption
      .min(1)
      .describe('DICOM: the images that the scan was simulated from, whose patient and study the output is to join.'),
    patientSeries: z.string().min(1).describe('The id of their series, where several would fit.'),
  })
  .partial();

export interface OutputRequest extends z.infer<typeof outputOptions> {
  readonly out: string;
  readonly regularizer: string;
  /** The regularizer's model, where it is known without reading its file. */
  readonly model?: string;
  /** The selection that the scan was opened with. Its step sets the slices of a measured scan apart. */
  readonly slices?: string;
}

export interface OutputPlan {
  readonly summary: OutputSummary & { readonly notes: readonly string[] };
  /** `produce` appends all slices in order, as `inOutputUnits` gives them. If it fails, nothing is left. */
  write(produce: (append: (images: Stack) => Promise<void>) => Promise<void>): Promise<void>;
}

/** HU where the scanner gave the attenuation of water, and otherwise as they are. */
export function inOutputUnits(images: Stack, { water }: Pick<Scan, 'water'>): Stack {
  return water ? { ...images, data: images.data.map((mu) => (1000 * (mu - water)) / water) } : images;
}

export const knowsHounsfield = ({ water, hounsfield }: Scan): boolean => Boolean(water ?? hounsfield);

/** Undoes the scaling of each slice. `first` is the scan's number for the first of them. */
async function unscaled(images: Stack, first: number, hounsfield: NonNullable<Scan['hounsfield']>): Promise<Stack> {
  const result = { ...images, data: images.data.slice() };
  for (let slice = 0; slice < images.slices; slice++) {
    const { atZero, atOne } = await hounsfield(first + slice);
    const { data } = subStack(result, slice);
    for (let i = 0; i < data.length; i++) data[i] = atZero + data[i] * (atOne - atZero);
  }
  return result;
}

/** Only the last part of a path is named, since the rest tells of the user's computer. */
async function descriptionOf({ regularizer, model }: OutputRequest, { geometry }: Scan): Promise<string> {
  const name = model ?? (await regularizerNamed(regularizer))?.model ?? (geometry ? 'fbp' : 'noisy');
  if (isBuiltIn(regularizer)) return `Tomaid ${regularizer === 'fbp' ? name : regularizer}`;
  const isFile = statSync(regularizer, { throwIfNoEntry: false })?.isFile() ?? regularizer.endsWith('.safetensors');
  return `User's ${name}, ${isFile ? 'file' : 'run'} ${basename(resolve(regularizer))}`;
}

/** A measured scan has millimetres once its unit is known. The Helsinki data sets give their lengths in them. */
export function placementInUnit(
  scan: Scan,
  shape: Shape,
  { lengthUnit, slices }: Pick<OutputRequest, 'lengthUnit' | 'slices'>,
): Placement | undefined {
  const { geometry, simulation, placement, format } = scan;
  if (placement || simulation || !geometry) {
    if (!lengthUnit) return undefined;
    const reason = placement ? 'is already placed in millimetres' : 'has no lengths of a real instrument';
    throw new InputError(`--length-unit does not apply: this scan ${reason}. Leave it out.`);
  }
  const unit = lengthUnit ?? (format.endsWith('(Helsinki)') ? 'mm' : undefined);
  if (!unit) return undefined;
  const rowAtAxis = raySpacing(geometry);
  // z counts from the detector's first row, so that parts of one scan lie where they belong.
  const [firstRow = '', , every = '1'] = slices?.split(':') ?? [];
  const [bottom, step] = [firstRow, every].map((rows) => Number(rows) * rowAtAxis * millimetresIn[unit]);
  const centred = centredPlacement(shape, geometry.pixelSize * millimetresIn[unit], step);
  return { ...centred, positions: centred.positions.map(([x, y, z]) => [x, y, z + bottom]), thickness: undefined };
}

function assertUsable(scan: Scan, { units, patientFrom, patientSeries }: OutputRequest, isDicom: boolean): void {
  if (units === 'hu' && !knowsHounsfield(scan)) {
    const remedy = scan.simulation
      ? 'Simulate it again from CT images in HU, which records how each slice was scaled, or leave --units out.'
      : 'They need the attenuation of water, which it does not give. Leave --units out.';
    throw new InputError(`--units hu: the Hounsfield units of this scan are not known. ${remedy}`);
  }
  if (patientSeries && !patientFrom) throw new InputError('--patient-series goes with --patient-from.');
  if (patientFrom && !isDicom) throw new InputError('--patient-from is for DICOM output. Leave it out.');
  if (patientFrom && scan.study) throw new InputError('This scan names its own patient. Leave --patient-from out.');
}

/** Settles all about the output, and writes nothing yet. */
export async function planOutput(scan: Scan, request: OutputRequest, context = new JobContext()): Promise<OutputPlan> {
  const { out, format, patientFrom, patientSeries } = request;
  const { geometry, measurements, simulation, water, hounsfield } = scan;
  const isDicom = outputFormatOf(out, format).name === 'dicom';
  assertUsable(scan, request, isDicom);
  const { rows, columns } = geometry ?? measurements;
  const shape = { slices: measurements.slices, rows, columns };
  const toHounsfield = !water && (isDicom || request.units || simulation?.scale === 'none') ? hounsfield : undefined;
  const madeUp = placementInUnit(scan, shape, request);
  const volume: VolumeDescription = {
    ...shape,
    units: water || toHounsfield ? 'hu' : 'arbitrary',
    description: await descriptionOf(request, scan),
    pixelSize: simulation ? undefined : geometry?.pixelSize,
    placement: scan.placement ?? madeUp,
    study: patientFrom
      ? await studyOfSource({ ...shape, placement: scan.placement }, patientFrom, patientSeries, context)
      : scan.study,
  };

  const notes = [];
  if (madeUp && shape.slices > 1) {
    const step = madeUp.positions[1][2] - madeUp.positions[0][2];
    notes.push(`Slices are put ${rounded(step)} mm apart, as if the detector's pixels were square.`);
  }
  if (isDicom && scan.placement && !volume.study)
    notes.push("The scan holds no patient. --patient-from IMAGES puts the series into its source's study.");
  return {
    summary: { ...summariseOutput(out, volume, format), notes },
    async write(produce) {
      const writer = await createVolumeWriter(out, volume, { format });
      let written = 0;
      try {
        await produce(async (images) => {
          await writer.append(toHounsfield ? await unscaled(images, written, toHounsfield) : images);
          written += images.slices;
        });
        await writer.finish();
      } catch (error) {
        await writer.abandon();
        throw error;
      }
    },
  };
}
