/** NIfTI-1 in one file, float32, with voxel (i, j, k) = (column, row, slice). */
import { once } from 'node:events';
import { appendFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { createGzip } from 'node:zlib';
import { InputError } from '../../core/errors.js';
import { norm } from '../../core/numbers.js';
import { stackingDirection } from '../../formats/dicom/series.js';
import { bytesOf } from '../../formats/arrays/number-types.js';
import type { Placement, VolumeDescription, VolumeWriter } from '../../formats/arrays/sources.js';
import { createFileWriter, createStagedWriter, flushFile } from '../../formats/arrays/volume-writer.js';
import { placementOf } from './placement.js';

const headerBytes = 348;
const dataOffset = 352;
const longestAxis = 32767;

/** From one slice to the next: the mean step, which under a tilted gantry is not at right angles to the slices. */
function sliceStep({ positions, orientation, thickness = 1 }: Placement): number[] {
  const last = positions.length - 1;
  const step = positions[last].map((value, axis) => (value - positions[0][axis]) / last);
  return norm(step) > 0 ? step : stackingDirection(orientation).map((value) => value * thickness);
}

/** How far the worst slice lies from where even steps would put it, in millimetres. */
function unevenness(placement: Placement): number {
  const [step, [first]] = [sliceStep(placement), placement.positions];
  const errors = placement.positions.map((position, k) =>
    norm(position.map((value, axis) => value - first[axis] - k * step[axis])),
  );
  return errors.reduce((worst, error) => Math.max(worst, error));
}

function encodeHeader(volume: VolumeDescription, placement: Placement): Buffer {
  const { orientation, pixelSpacing, positions } = placement;
  const steps = [
    orientation.slice(0, 3).map((value) => value * pixelSpacing[1]),
    orientation.slice(3).map((value) => value * pixelSpacing[0]),
    sliceStep(placement),
  ];
  // DICOM's x and y run to the patient's left and back. NIfTI's run to the right and front.
  const affine = [-1, -1, 1].flatMap((sign, axis) => [...steps, positions[0]].map((vector) => sign * vector[axis]));

  const header = Buffer.alloc(dataOffset);
  const put = (offset: number, values: Int16Array | Int32Array | Float32Array) => header.set(bytesOf(values), offset);
  put(0, Int32Array.of(headerBytes));
  put(40, Int16Array.of(3, volume.columns, volume.rows, volume.slices, 1, 1, 1, 1)); // dim
  put(70, Int16Array.of(16, 32)); // datatype: float32, and bitpix
  put(76, Float32Array.of(1, ...steps.map(norm), 1, 1, 1, 1)); // pixdim
  put(108, Float32Array.of(dataOffset, 1, 0)); // vox_offset, scl_slope, scl_inter
  header[123] = volume.placement ? 2 : 0; // xyzt_units: millimetres, or unknown
  header.write(`Tomaid, research use only. ${volume.description}`, 148, 79); // descrip
  put(254, Int16Array.of(volume.placement ? 1 : 2)); // sform_code: the scanner's frame, or some other
  put(280, Float32Array.from(affine)); // srow_x, srow_y, srow_z
  header.write(volume.units, 328); // intent_name
  header.write('n+1', 344);
  return header;
}

function createGzipWriter(path: string, volume: VolumeDescription, header: Buffer): Promise<VolumeWriter> {
  return createStagedWriter(path, volume, async (file) => {
    const packed: Buffer[] = [];
    // Floats shrink little at any level, so the fastest will do.
    const gzip = createGzip({ level: 1 }).on('data', (chunk: Buffer) => packed.push(chunk));
    const pack = promisify((bytes: Buffer, done: (error?: Error | null) => void) => gzip.write(bytes, done));
    const save = () => appendFile(file, Buffer.concat(packed.splice(0)));
    await pack(header);
    const end = async () => {
      await once(gzip.end(), 'end');
      await save();
      await flushFile(file);
    };
    return { write: (slice) => pack(bytesOf(slice)).then(save), end };
  });
}

export function niftiWarnings({ placement }: VolumeDescription): string[] {
  if (!placement) return [];
  const error = unevenness(placement);
  if (error <= 0.05 * norm(sliceStep(placement))) return [];
  const cause = `The slices are unevenly spaced, and NIfTI has one spacing: they are up to ${error.toPrecision(3)} mm out of place`;
  return [`${cause}. A DICOM series keeps each position.`];
}

export function createNiftiWriter(path: string, volume: VolumeDescription): Promise<VolumeWriter> {
  if (Math.max(volume.slices, volume.rows) > longestAxis) {
    throw new InputError(`${path}: NIfTI holds at most ${longestAxis} slices or rows. Write .npy or TIFF instead.`);
  }
  const header = encodeHeader(volume, placementOf(volume));
  return /\.gz$/i.test(path) ? createGzipWriter(path, volume, header) : createFileWriter(path, volume, header, bytesOf);
}
