/** The one way in for measurements of any format. */
import { stat } from 'node:fs/promises';
import { dirname, extname } from 'node:path';
import { explainFileError, flagOf, InputError } from '../core/errors.js';
import { preparationOptions } from '../preparation/options.js';
import { FileError, fileSource, readUpTo } from '../formats/files/bytes.js';
import { openCtPd } from './ct-pd/ct-pd-scan.js';
import { ctPdOptions } from './ct-pd/options.js';
import { findViewFolders, openIfView } from './ct-pd/series.js';
import { isDicom } from '../formats/dicom/file.js';
import { tags } from '../formats/dicom/tags.js';
import { openArrayFile } from './measured/array-file.js';
import { openMeasuredScan } from './measured/measured-scan.js';
import { keepViews, selectSlices, setGrid, settleObjectWidth } from './measured/selection.js';
import { shapeText } from '../formats/arrays/stored-array.js';
import { describeStoredScan } from './measured/stored-scan.js';
import { isNpy } from '../formats/numpy/npy.js';
import { prepareOnRequest, prepareRawScan } from './prepared-scan.js';
import { isScanFile, openScanFile } from './scan-file.js';
import { type ScanOptions, scanOptionsSchema } from './scan-options.js';
import type { ReadContext, Scan } from '../formats/arrays/sources.js';
import { isTiff } from '../formats/tiff/tiff.js';

/** For file dialogs. `openScan` itself goes by content. */
export const scanFormats: readonly { name: string; extensions: readonly string[]; isFolder: boolean }[] = [
  { name: 'Tomaid scan or NumPy', extensions: ['npz', 'npy'], isFolder: false },
  { name: 'TIFF', extensions: ['tif', 'tiff'], isFolder: false },
  { name: 'HDF5', extensions: ['h5', 'hdf5', 'hdf', 'nxs', 'nx'], isFolder: false },
  { name: 'MATLAB', extensions: ['mat'], isFolder: false },
  { name: 'DICOM image', extensions: ['dcm', 'ima'], isFolder: false },
  { name: 'TIFF folder', extensions: [], isFolder: true },
  { name: 'DICOM-CT-PD', extensions: [], isFolder: true },
];

type Option = keyof ScanOptions;

const allOptions = scanOptionsSchema.keyof().options;
const forEveryScan: readonly Option[] = [
  'size',
  'pixelSize',
  'slices',
  'keepViews',
  'centre',
  ...preparationOptions.keyof().options,
];
const forCtPdAlone: readonly Option[] = ctPdOptions.keyof().options;

/** An option that would change nothing is refused, lest users think that it did. */
function assertOnly(usable: readonly Option[], options: ScanOptions, what: string): void {
  const idle = allOptions.find((option) => !usable.includes(option) && (options[option] ?? false) !== false);
  if (!idle) return;
  throw new InputError(`${flagOf(idle)} does not apply to ${what}. Leave it out.`);
}

async function isFolder(path: string): Promise<boolean> {
  const stats = await stat(path).catch((error: unknown) => {
    throw explainFileError(error, path);
  });
  return stats.isDirectory();
}

async function openWhole(path: string, options: ScanOptions, context: ReadContext): Promise<Scan> {
  const isFile = !(await isFolder(path));
  if (!isFile && (await findViewFolders(path, context)).length > 0) {
    assertOnly([...forEveryScan, ...forCtPdAlone, 'dataset'], options, `${path}, a folder of DICOM-CT-PD`);
    return prepareOnRequest(await openCtPd(path, options, context), options, context);
  }
  if (isFile && (await isScanFile(path))) {
    assertOnly(forEveryScan, options, `${path}, a Tomaid scan that describes itself`);
    return prepareOnRequest(await openScanFile(path), options, context, options.centre);
  }
  if (isFile && (await openIfView(path))) {
    throw new FileError(path, `this is one view of a DICOM-CT-PD series. Give its folder, ${dirname(path)}.`);
  }
  const file = await openArrayFile(path, context);
  if (!file && !isFile) {
    throw new InputError(
      `${path} holds no DICOM-CT-PD projections and no TIFF views. ` +
        "Name a sinogram's file, or make a scan from images with simulate.",
    );
  }
  if (!file) {
    const known = scanFormats.map(({ name }) => name).join(', ');
    throw new FileError(path, `this is damaged, or not a scan in a format that we read: ${known}.`);
  }
  const usable = allOptions.filter((option) => !forCtPdAlone.includes(option));
  assertOnly(usable, options, `${path}, whose slices are chosen with --slices`);
  return prepareRawScan(await openMeasuredScan(file, options), options, context);
}

/** Opens measurements of any known format. Throws AmbiguousInputError where an option must settle how to read them. */
export async function openScan(path: string, options: ScanOptions = {}, context: ReadContext = {}): Promise<Scan> {
  let scan = await openWhole(path, options, context);
  if (options.slices !== undefined) scan = selectSlices(scan, options.slices);
  if (options.keepViews !== undefined) scan = keepViews(scan, options.keepViews);
  const regridded = options.size || options.pixelSize ? setGrid(scan, options) : scan;
  return options.prepare === 'basic' && scan.objectWidth === undefined ? regridded : settleObjectWidth(regridded, scan);
}

export interface ScanDescription {
  readonly format: string;
  /** Of the stored measurements, in the file's own order of axes. */
  readonly shape: readonly number[];
  /** One line for users. */
  readonly summary: string;
}

async function describeContainer(path: string): Promise<ScanDescription | undefined> {
  const file = await openArrayFile(path);
  return file && describeStoredScan(file);
}

async function describeFolder(path: string): Promise<ScanDescription | undefined> {
  const folders = await findViewFolders(path);
  if (folders.length === 0) return describeContainer(path);
  const shapes = folders.map(({ files, sample }) => {
    // A series that lacks other tags can still be listed. A detector has more channels than rows.
    const matrix = [tags.rows, tags.columns].map((tag) => sample.dataSet.uint16(tag) ?? 0).sort((a, b) => b - a);
    return [files.filter((file) => extname(file) === extname(sample.path)).length, ...matrix];
  });
  const lines = shapes.map(([views, ...detector], index) => {
    const { name } = folders[index];
    return `${name === '.' ? '' : `${name}: `}${views} views of ${shapeText(detector)}`;
  });
  return { format: 'DICOM-CT-PD', shape: shapes[0], summary: lines.join('; ') };
}

/**
 * What a scan is, without asking anything. Undefined for what is no scan, and for a bare array or picture (.npy, TIFF,
 * DICOM), which nothing tells from an image. Rejects with an InputError where a scan is damaged.
 */
export async function describeScan(path: string): Promise<ScanDescription | undefined> {
  if (await isFolder(path)) return describeFolder(path);
  const head = await readUpTo(await fileSource(path), 0, 256);
  if (isNpy(head) || isTiff(head) || isDicom(head)) return undefined;
  if (await isScanFile(path)) {
    const { format, geometry, measurements, truth } = await openScanFile(path);
    const { slices, rows, columns } = measurements;
    const beam = geometry?.fan ? 'fan' : 'parallel';
    const each = geometry ? `${rows} ${beam}-beam views of ${columns} bins` : `noisy images of ${rows} × ${columns}`;
    const summary = `${slices} slice(s), ${each}${truth ? ', with the true images' : ''}`;
    return { format, shape: [slices, rows, columns], summary };
  }
  return describeContainer(path);
}
