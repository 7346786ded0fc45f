/** Our own scan file: an `.npz` with `sinogram` and `angles` (or `noisy`), perhaps `truth`, and `geometry.json`. */
import { join } from 'node:path';
import type { Geometry } from '../core/geometry.js';
import { limits } from '../core/limits.js';
import type { Stack } from '../core/stack.js';
import { StagedOutput } from '../formats/files/atomic-file.js';
import { FileError } from '../formats/files/bytes.js';
import { createNpyWriter, encodeNpy } from '../formats/numpy/npy.js';
import { type NpzArchive, openNpz, writeNpz } from '../formats/numpy/npz.js';
import { encodeScanDescription, huRange, parseScanDescription, type ScanDescription } from './scan-description.js';
import { type Shape, shapeText } from '../formats/arrays/slices.js';
import type { HounsfieldEnds, Scan } from '../formats/arrays/sources.js';

const descriptionMember = 'geometry.json';

/** Whether this is an archive with a `geometry.json`. False for anything that cannot be read. */
export function isScanFile(path: string): Promise<boolean> {
  return openNpz(path).then(
    (archive) => archive.has(descriptionMember),
    () => false,
  );
}

async function readGeometry(path: string, archive: NpzArchive, description: ScanDescription): Promise<Geometry> {
  const { rows, columns, pixelSize, bins, binSize, axisOffset = 0, fan } = description;
  if (pixelSize === undefined || bins === undefined || binSize === undefined) {
    throw new FileError(path, 'it has a sinogram, so its geometry.json needs pixel_size, bins and bin_size.');
  }
  const array = await archive.array('angles');
  if (array.shape.length !== 1 || array.shape[0] > limits.views) {
    throw new FileError(
      array.name,
      `its shape is (${array.shape.join(', ')}), not a list of up to ${limits.views} angles.`,
    );
  }
  const angles = Array.from(await array.values());
  if (!angles.every(Number.isFinite))
    throw new FileError(array.name, 'it holds NaN or infinity. Give every view an angle.');
  return { rows, columns, pixelSize, angles, bins, binSize, axisOffset, ...(fan && { fan }) };
}

const measuredShape = (image: Shape, geometry?: Geometry): Shape =>
  geometry ? { slices: image.slices, rows: geometry.angles.length, columns: geometry.bins } : image;

/** A list does not fit once slices have been taken out of the arrays, and nothing then tells which entries are left. */
function listsOf({ placement, hounsfield, simulation }: ScanDescription, slices: number) {
  const notes: string[] = [];
  const fits = (list: readonly unknown[], verb: string, what: string) => {
    if (list.length !== slices)
      notes.push(`geometry.json ${verb} ${list.length} slices, not ${slices}, so its ${what} are left out.`);
    return list.length === slices;
  };
  const ends =
    simulation?.scale === 'hu'
      ? Array<HounsfieldEnds>(slices).fill({ atZero: huRange.min, atOne: huRange.max })
      : hounsfield;
  return {
    placement: placement && fits(placement.positions, 'places', 'positions') ? placement : undefined,
    hounsfield: ends && fits(ends, 'scales', 'Hounsfield units') ? async (slice: number) => ends[slice] : undefined,
    notes,
  };
}

/** Reads the description and the angles. Slices are read when they are asked for. */
export async function openScanFile(path: string): Promise<Scan> {
  const archive = await openNpz(path);
  const description = parseScanDescription(path, await archive.text(descriptionMember));
  const member = archive.has('noisy') && !archive.has('sinogram') ? 'noisy' : 'sinogram';
  const measurements = (await archive.array(member)).slices();
  const geometry = member === 'sinogram' ? await readGeometry(path, archive, description) : undefined;
  const truth = archive.has('truth') ? (await archive.array('truth')).slices() : undefined;

  const { rows, columns, simulation, water } = description;
  const image = { slices: measurements.slices, rows, columns };
  const assertShape = (name: string, found: Shape, wanted: Shape) => {
    if (shapeText(found) === shapeText(wanted)) return;
    const clash = `"${name}" is ${shapeText(found)}, but the rest of the file calls for ${shapeText(wanted)}`;
    throw new FileError(path, `${clash}. Make the arrays and geometry.json agree.`);
  };
  assertShape(member, measurements, measuredShape(image, geometry));
  if (truth) assertShape('truth', truth, image);

  const lists = listsOf(description, image.slices);
  return { format: 'Tomaid scan', geometry, measurements, truth, simulation, water, ...lists };
}

/** `rows` and `columns` are the image's. */
export interface ScanFileDescription extends Shape, Pick<Scan, 'geometry' | 'simulation' | 'water' | 'placement'> {
  readonly hasTruth: boolean;
}

/** Takes a scan a few slices at a time. Nothing appears under the file's name until `finish`. */
export interface ScanFileWriter {
  /** Give `hounsfield` for all slices or for none. */
  append(measurements: Stack, truth?: Stack, hounsfield?: readonly HounsfieldEnds[]): Promise<void>;
  finish(): Promise<void>;
  abandon(): Promise<void>;
}

export async function createScanFile(path: string, scan: ScanFileDescription): Promise<ScanFileWriter> {
  const { geometry, hasTruth } = scan;
  const ends: HounsfieldEnds[] = [];
  // An archive holds one member after another, so the arrays grow side by side in a hidden folder first.
  const spool = await StagedOutput.begin(path);
  const orAbandon = <T>(step: () => Promise<T>): Promise<T> =>
    step().catch(async (error: unknown) => {
      await spool.abandon();
      throw error;
    });
  const members: Record<string, Buffer | string> = {};
  const spoolArray = (name: string, shape: Shape) => {
    const file = join(spool.stagingPath, name);
    members[name] = file;
    return orAbandon(() => createNpyWriter(file, shape));
  };
  const measurementWriter = await spoolArray(geometry ? 'sinogram.npy' : 'noisy.npy', measuredShape(scan, geometry));
  const truthWriter = hasTruth ? await spoolArray('truth.npy', scan) : undefined;
  if (geometry) members['angles.npy'] = encodeNpy(Float64Array.from(geometry.angles));

  return {
    append: (measurements, truth, hounsfield = []) =>
      orAbandon(async () => {
        await measurementWriter.append(measurements);
        if (truth) await truthWriter?.append(truth);
        ends.push(...hounsfield);
      }),
    finish: () =>
      orAbandon(async () => {
        await measurementWriter.finish();
        await truthWriter?.finish();
        const hounsfield = ends.length > 0 ? ends : undefined;
        members[descriptionMember] = encodeScanDescription({ ...scan, ...geometry, hounsfield });
        await writeNpz(path, members);
        await spool.abandon();
      }),
    abandon: () => spool.abandon(),
  };
}
