/** Getting something to work on: whatever the user opened or dropped, or the demo's phantoms. */
import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { z } from 'zod';
import { sum } from '../../core/numbers.js';
import { findImages } from '../../images/images.js';
import { describeScan, scanFormats } from '../../scans/open-scan.js';
import { isRunFolder } from '../../storage/run/run-folder.js';
import { holdsTiffSequence } from '../../scans/tiff-folder/tiff-folder.js';
import { demoScan, writeDemoData } from '../demo.js';
import { defineJob } from '../job.js';
import { pathsOption } from '../simulation/slices.js';
import { vacantName } from '../vacant-name.js';

/** An `array` is a bare one, as in a .npy or a folder of TIFFs. Nothing tells whether it holds images or a sinogram. */
export type PathKind = 'run' | 'regularizer' | 'scan' | 'array' | 'images';

async function kindOf(path: string): Promise<PathKind> {
  if (await isRunFolder(path)) return 'run';
  if ((await stat(path)).isDirectory()) {
    if (await describeScan(path)) return 'scan';
    return (await holdsTiffSequence(path)) ? 'array' : 'images';
  }
  const extension = extname(path).slice(1).toLowerCase();
  if (extension === 'safetensors') return 'regularizer';
  const scan = await describeScan(path);
  if (scan) return scan.format === 'HDF5' && (await findImages([path])).series.length > 0 ? 'array' : 'scan';
  const format = scanFormats.find(({ extensions }) => extensions.includes(extension));
  return format && !format.name.startsWith('DICOM') ? 'array' : 'images';
}

/** Of an array, taken as images. Undefined where it cannot be. */
async function sizeOf(path: string): Promise<{ slices: number; rows: number; columns: number } | undefined> {
  const { series } = await findImages([path]);
  const first = series.at(0);
  return first && { slices: sum(series.map(({ slices }) => slices)), rows: first.rows, columns: first.columns };
}

export const identifyPaths = defineJob(z.object({ paths: pathsOption }), async ({ paths }) => {
  const identified = [];
  for (const path of paths) {
    const kind = await kindOf(path);
    identified.push({ path, kind, size: kind === 'array' ? await sizeOf(path) : undefined });
  }
  return identified;
});

/** Writes the phantoms into a new folder within `parent`. */
export const prepareDemo = defineJob(z.object({ parent: z.string().min(1) }), async ({ parent }) => ({
  ...(await writeDemoData(await vacantName(parent, 'demo-phantoms'))),
  simulation: demoScan,
}));
