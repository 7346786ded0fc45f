/** What is in some files and folders: series of images, scans, runs and regularizers. */
import { basename, dirname, join, resolve, sep } from 'node:path';
import { z } from 'zod';
import { InputError } from '../core/errors.js';
import { sum } from '../core/numbers.js';
import { valueRange } from '../core/stack.js';
import { fileSource, isFolder, readUpTo } from '../formats/files/bytes.js';
import { describeSetAside, findImages, imageFormats, projectionReason, unknownReason } from '../images/images.js';
import { describeScan, type ScanDescription, scanFormats } from '../scans/open-scan.js';
import { type Outcome, readRegularizer, type Setup } from '../storage/regularizer-file.js';
import { isRunFolder, readRun, type Run, runFiles } from '../storage/run/run-folder.js';
import { isSafetensors } from '../formats/safetensors/safetensors.js';
import type { ImageSeries, Placement, SetAside } from '../formats/arrays/sources.js';
import { compareNames, damagedFile } from '../formats/files/walk.js';
import { defineJob } from './job.js';

const options = z.object({ paths: z.array(z.string().min(1)).min(1).describe('Files and folders to look in.') });

export interface SeriesSummary extends Omit<ImageSeries, 'read' | 'files' | 'placement' | 'study' | 'dividedBy'> {
  /** The file of the first slice. */
  readonly path: string;
  /** Between rows, and between columns, in millimetres. */
  readonly pixelSpacing?: Placement['pixelSpacing'];
  readonly thickness?: number;
  readonly zRange?: readonly [number, number];
}

export interface ScanSummary extends ScanDescription {
  readonly path: string;
}

export interface RunSummary extends Pick<Run, 'status'>, Pick<Setup, 'task'> {
  readonly path: string;
  readonly model: string;
  readonly created: string;
  readonly slices: number;
  readonly steps: number;
  /** These two are the latest in the trace. */
  readonly loss?: number;
  readonly validationPsnr?: number;
  /** Without true images: the share by which the kept model lowered the misfit. It is 0 where that is the start. */
  readonly validationGain?: number;
}

export interface RegularizerSummary extends Partial<Omit<Setup, 'geometry' | 'intensity'>> {
  readonly path: string;
  readonly model: string;
  /** How many numbers its tensors hold. */
  readonly parameters: number;
  readonly gamma: number;
  readonly w: number;
  /** Of the scans that it was trained on. */
  readonly geometry?: { rows: number; columns: number; views: number; bins: number };
  readonly outcome?: Outcome;
}

export interface Inspection {
  readonly series: SeriesSummary[];
  readonly scans: ScanSummary[];
  readonly runs: RunSummary[];
  readonly regularizers: RegularizerSummary[];
  readonly setAside: SetAside[];
}

function summarizeSeries(series: ImageSeries): SeriesSummary {
  const { id, format, patient, description, dose, slices, rows, columns, units, files, placement } = series;
  const { turned } = series;
  const summary = { id, format, path: files[0], patient, description, dose, slices, rows, columns, units, turned };
  if (!placement) return summary;
  const { min, max } = valueRange(placement.positions.map((position) => position[2]));
  return { ...summary, pixelSpacing: placement.pixelSpacing, thickness: placement.thickness, zRange: [min, max] };
}

async function summarizeRun(path: string): Promise<RunSummary> {
  const { config, trace, status } = await readRun(path);
  const { model, created, setup, training } = config;
  const steps = trace.filter((line) => line.type === 'step' || line.type === 'epoch' || line.type === 'weight');
  const [loss, validationPsnr] = [steps.at(-1)?.loss, trace.filter((line) => line.type === 'validation').at(-1)?.psnr];
  const predictions = trace.filter((line) => line.type === 'prediction');
  return {
    path,
    model,
    task: setup.task,
    created,
    status,
    slices: training.length,
    steps: steps.at(-1)?.step ?? 0,
    loss,
    validationPsnr,
    ...(predictions.length > 0 && { validationGain: predictions.filter(({ kept }) => kept).at(-1)?.gain ?? 0 }),
  };
}

async function summarizeRegularizer(path: string): Promise<RegularizerSummary> {
  const { model, gamma, w, parameters, setup, outcome } = await readRegularizer(path);
  const { task, noise, scaling, geometry: full } = setup ?? {};
  const geometry = full && { rows: full.rows, columns: full.columns, views: full.angles.length, bins: full.bins };
  const count = sum(Object.values(parameters).map(({ data }) => data.length));
  return { path, model, parameters: count, gamma, w, task, geometry, noise, scaling, outcome };
}

/** The folders that hold runs, known by their traces among `files`. */
async function runFoldersOf(files: readonly string[]): Promise<string[]> {
  const folders = files.filter((path) => basename(path) === runFiles.trace).map((path) => dirname(path));
  const areRuns = await Promise.all(folders.map(isRunFolder));
  return folders.filter((_, index) => areRuns[index]);
}

function isPartOfRun(path: string, folder: string): boolean {
  const isLock = path.startsWith(join(folder, 'lock.'));
  return isLock || Object.values(runFiles).some((name) => `${path}${sep}`.startsWith(join(folder, name, sep)));
}

function nothingFound(paths: readonly string[], setAside: readonly SetAside[]): InputError {
  const names = (formats: readonly { name: string }[]) => formats.map(({ name }) => name).join(', ');
  const known = `images (${names(imageFormats)}), scans (${names(scanFormats)}), runs and regularizers`;
  const message = `Nothing usable was found in ${paths.join(', ')}. Tomaid reads ${known}.`;
  return new InputError([message, ...describeSetAside(setAside)].join('\n  '));
}

export const inspect = defineJob(options, async ({ paths }, context): Promise<Inspection> => {
  const images = await findImages(paths, context);
  const filesFor = (reason: string) => images.setAside.filter((file) => file.reason === reason).map(({ path }) => path);
  const setAside = images.setAside.filter(({ reason }) => reason !== projectionReason && reason !== unknownReason);
  const found: Inspection = {
    series: images.series.map(summarizeSeries),
    scans: [],
    runs: [],
    regularizers: [],
    setAside,
  };

  const orSetAside = async (path: string, look: () => Promise<unknown>) => {
    await context.breathe();
    await look().catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      setAside.push(damagedFile(path, error));
    });
  };
  const addScan = async (path: string) => {
    const scan = await describeScan(path);
    if (scan) found.scans.push({ path, ...scan });
    else setAside.push({ path, reason: 'not an image, a scan or a regularizer', damaged: false });
  };
  const addFile = async (path: string) => {
    const head = await readUpTo(await fileSource(path), 0, 16);
    if (isSafetensors(head) || path.endsWith('.safetensors')) found.regularizers.push(await summarizeRegularizer(path));
    else await addScan(path);
  };

  const unknown = filesFor(unknownReason);
  const runFolders = await runFoldersOf(unknown);
  for (const folder of runFolders) await orSetAside(folder, async () => found.runs.push(await summarizeRun(folder)));
  for (const folder of new Set(filesFor(projectionReason).map((path) => dirname(path)))) {
    await orSetAside(folder, () => addScan(folder));
  }
  // Nothing tells a bare HDF5 array from a sinogram, and TIFF files beside their flats are a scan's views.
  const pathsOf = (format: string) => found.series.filter((it) => it.format === format).map(({ path }) => path);
  const given = pathsOf('TIFF').length > 1 ? paths.map((path) => resolve(path)) : [];
  const areFolders = await Promise.all(given.map(isFolder));
  for (const path of new Set([...pathsOf('HDF5'), ...given.filter((_, index) => areFolders[index])])) {
    await orSetAside(path, async () => {
      const scan = await describeScan(path);
      if (scan && scan.format !== 'DICOM-CT-PD') found.scans.push({ path, ...scan });
    });
  }
  for (const path of unknown) {
    if (!runFolders.some((folder) => isPartOfRun(path, folder))) await orSetAside(path, () => addFile(path));
  }

  setAside.sort((a, b) => compareNames(a.path, b.path));
  const { series, scans, runs, regularizers } = found;
  if ([series, scans, runs, regularizers].every(({ length }) => length === 0)) throw nothingFound(paths, setAside);
  return found;
});
