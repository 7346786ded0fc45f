import { InputError } from '../core/errors.js';
import type { ScanOptions } from './scan-options.js';
import type { ReadContext, Scan } from './sources.js';

/** For file dialogs. `openScan` itself goes by content. */
export const scanFormats: readonly { name: string; extensions: readonly string[]; isFolder: boolean }[] = [
  { name: 'Tomaid scan or NumPy', extensions: ['npz', 'npy'], isFolder: false },
  { name: 'TIFF', extensions: ['tif', 'tiff'], isFolder: false },
  { name: 'HDF5', extensions: ['h5', 'hdf5', 'hdf', 'nxs'], isFolder: false },
  { name: 'MATLAB', extensions: ['mat'], isFolder: false },
  { name: 'DICOM image', extensions: ['dcm', 'ima'], isFolder: false },
  { name: 'DICOM-CT-PD', extensions: [], isFolder: true },
];

export interface ScanDescription {
  readonly format: string;
  /** Of the stored measurements, in the file's own order of axes. */
  readonly shape: readonly number[];
  /** One line for users. */
  readonly summary: string;
}

const readers: ((path: string, options: ScanOptions, context: ReadContext) => Promise<Scan | undefined>)[] = [];
const describers: ((path: string) => Promise<ScanDescription | undefined>)[] = [];

/** Opens measurements of any known format. Throws AmbiguousInputError where an option must settle how to read them. */
export async function openScan(path: string, options: ScanOptions = {}, context: ReadContext = {}): Promise<Scan> {
  for (const read of readers) {
    const scan = await read(path, options, context);
    if (scan) return scan;
  }
  throw new InputError(`${path} is not a scan in a known format.`);
}

/** What a scan is, without reading its measurements or asking anything. Undefined for what is no scan. */
export async function describeScan(path: string): Promise<ScanDescription | undefined> {
  for (const describe of describers) {
    const description = await describe(path);
    if (description) return description;
  }
  return undefined;
}
