/** Finds the images in any mix of files and folders. Files are known by their content, and only headers are read. */
import { basename, resolve } from 'node:path';
import { InputError } from '../core/errors.js';
import { type ByteSource, FileError, fileSource, parsing, readUpTo } from '../formats/files/bytes.js';
import { isDirectory, listedFiles } from '../formats/dicom/directory.js';
import {
  type DicomFile,
  hasDicomPreamble,
  headLength,
  isDicom,
  isProjection,
  openDicom,
} from '../formats/dicom/file.js';
import { type ImageHeader, otherKindOf, readImageHeader } from '../formats/dicom/header.js';
import { groupIntoSeries } from '../formats/dicom/series.js';
import { tags } from '../formats/dicom/tags.js';
import { isHdf5 } from '../formats/hdf5/hdf5-file.js';
import { isJpeg, openJpeg } from '../formats/pictures/jpeg.js';
import { isNpy, openNpy } from '../formats/numpy/npy.js';
import type { Picture, PictureOptions } from '../formats/arrays/picture.js';
import { isPng, openPng } from '../formats/pictures/png.js';
import { seriesId } from '../formats/arrays/series-id.js';
import { assertImageShape } from '../formats/arrays/slices.js';
import type { ImageSeries, ReadContext, SetAside } from '../formats/arrays/sources.js';
import { isTiff, openTiffPicture } from '../formats/tiff/tiff.js';
import { openHdf5Volumes } from '../formats/volumes/hdf5-volumes.js';
import { isMetaImage, openMetaImage } from '../formats/volumes/meta-image.js';
import { isNifti, openNifti } from '../formats/volumes/nifti.js';
import { isNrrd, openNrrd } from '../formats/volumes/nrrd.js';
import { compareNames, damagedFile, mapFiles, walk } from '../formats/files/walk.js';

async function openNpyPicture(source: ByteSource): Promise<Picture> {
  return { ...(await openNpy(source)).slices(), units: 'arbitrary' };
}

interface PictureFormat {
  readonly name: string;
  readonly extensions: string[];
  readonly matches: (head: Buffer) => boolean;
  readonly open: (source: ByteSource, options: PictureOptions) => Promise<Picture | Picture[]>;
}

/** Formats where each file holds series of its own. */
const pictureFormats: readonly PictureFormat[] = [
  { name: 'NumPy', extensions: ['npy'], matches: isNpy, open: openNpyPicture },
  { name: 'TIFF', extensions: ['tif', 'tiff'], matches: isTiff, open: openTiffPicture },
  { name: 'PNG', extensions: ['png'], matches: isPng, open: openPng },
  { name: 'JPEG', extensions: ['jpg', 'jpeg'], matches: isJpeg, open: openJpeg },
  { name: 'NIfTI', extensions: ['nii', 'nii.gz'], matches: isNifti, open: openNifti },
  { name: 'NRRD', extensions: ['nrrd', 'nhdr'], matches: isNrrd, open: openNrrd },
  { name: 'MetaImage', extensions: ['mha', 'mhd'], matches: isMetaImage, open: openMetaImage },
  { name: 'HDF5', extensions: ['h5', 'hdf5'], matches: isHdf5, open: openHdf5Volumes },
];

/** For file dialogs. Extensions have no dot, and DICOM files often have none at all. */
export const imageFormats: readonly { name: string; extensions: string[] }[] = [
  { name: 'DICOM', extensions: ['dcm', 'ima', 'dicom'] },
  ...pictureFormats.map(({ name, extensions }) => ({ name, extensions })),
];

/** Why files are set aside that may still be something else that we read. */
export const unknownReason = 'not an image of a format that we read';
export const projectionReason = 'a DICOM-CT-PD projection: a scan to reconstruct, not an image';

export interface FoundImages {
  series: ImageSeries[];
  setAside: SetAside[];
}

/** What one file turned out to be. */
interface Finding {
  pictures?: ImageSeries[];
  dicom?: ImageHeader;
  setAside?: SetAside;
  /** The files that a DICOMDIR points to. */
  listed?: string[];
}

const unused = (path: string, reason: string): Finding => ({ setAside: { path, reason, damaged: false } });

const ctImageClasses = /^1\.2\.840\.10008\.5\.1\.4\.1\.1\.2(\.[12])?$/;

async function examineDicom(file: DicomFile, anyImage: boolean): Promise<Finding> {
  const { path, dataSet, storageClass } = file;
  if (isDirectory(file)) return { listed: await listedFiles(file) };
  if (isProjection(file)) return unused(path, projectionReason);
  const isImage = file.pixels ?? dataSet.elements[tags.rows];
  if (!isImage && !ctImageClasses.test(dataSet.string(tags.sopClass) ?? storageClass ?? '')) {
    return unused(path, 'DICOM without an image, such as a report');
  }
  const kind = otherKindOf(dataSet);
  return kind && !anyImage ? unused(path, `${kind}, not a CT slice`) : { dicom: await readImageHeader(file) };
}

function seriesOf(path: string, format: string, { part, ...picture }: Picture): ImageSeries {
  assertImageShape(path, picture);
  return {
    ...picture,
    id: seriesId(part === undefined ? path : `${path}:${part}`),
    format,
    patient: path,
    description: [basename(path), part].filter(Boolean).join(', '),
    files: new Array<string>(picture.slices).fill(path),
  };
}

async function examine(path: string, anyImage: boolean, options: PictureOptions): Promise<Finding> {
  const source = await fileSource(path);
  const head = await readUpTo(source, 0, headLength);
  // A DICOM preamble may hold a TIFF header.
  const format = hasDicomPreamble(head) ? undefined : pictureFormats.find(({ matches }) => matches(head));
  if (format) {
    const pictures = [await format.open(source, options)].flat().map((it) => seriesOf(path, format.name, it));
    return pictures.length > 0 ? { pictures } : unused(path, unknownReason);
  }
  if (isDicom(head)) return parsing(path, 'DICOM', async () => examineDicom(await openDicom(source, head), anyImage));

  const promised = imageFormats.find(({ extensions }) =>
    extensions.some((end) => path.toLowerCase().endsWith(`.${end}`)),
  );
  if (!promised) return unused(path, unknownReason);
  throw new FileError(
    path,
    `it is named as a ${promised.name} file, but is empty or damaged. Copy or export it again.`,
  );
}

/**
 * DICOM series come first, by patient, then other files by name. Localizers and other modalities are set aside,
 * unless such a file is the only path given. Finding nothing is not an error.
 */
export async function findImages(
  paths: readonly string[],
  context: ReadContext = {},
  options: PictureOptions = {},
): Promise<FoundImages> {
  const { files, setAside: unreadable } = await walk(paths, context);
  const anyImage = paths.length === 1 && files[0] === resolve(paths[0]);
  const examineAll = (list: readonly string[], any: boolean) =>
    mapFiles(list, 'Looking for images', context, (path) =>
      examine(path, any, options).catch((error: unknown): Finding => {
        if (error instanceof InputError) return { setAside: damagedFile(path, error) };
        throw error;
      }),
    );
  const direct = await examineAll(files, anyImage);
  const walked = new Set(files);
  const listed = new Set(direct.flatMap((finding) => finding.listed ?? []).filter((path) => !walked.has(path)));
  const findings = [...direct, ...(await examineAll([...listed], false))];

  const dicom = groupIntoSeries(findings.flatMap((finding) => finding.dicom ?? []));
  const pictures = findings
    .flatMap((finding) => finding.pictures ?? [])
    .sort((a, b) => compareNames(a.files[0], b.files[0]));
  const setAside = [...unreadable, ...findings.flatMap((finding) => finding.setAside ?? []), ...dicom.setAside];
  return { series: [...dicom.series, ...pictures], setAside: setAside.sort((a, b) => compareNames(a.path, b.path)) };
}

/** A line for each reason that files were set aside, damage first, with a file as its example. At most ten. */
export function describeSetAside(setAside: readonly SetAside[]): string[] {
  const byReason = new Map<string, { path: string; others: number }>();
  for (const { path, reason } of [...setAside].sort((a, b) => Number(b.damaged) - Number(a.damaged))) {
    const entry = byReason.get(reason) ?? { path, others: -1 };
    byReason.set(reason, { ...entry, others: entry.others + 1 });
  }
  const lines = [...byReason].map(
    ([reason, { path, others }]) => `${path}${others ? ` and ${others} more` : ''}: ${reason}`,
  );
  return lines.length > 10 ? [...lines.slice(0, 9), `… and others, for ${lines.length - 9} more reasons`] : lines;
}

/** The error for a job that needs images and found none. */
export function noImagesError(paths: readonly string[], setAside: readonly SetAside[]): InputError {
  const formats = imageFormats.map(({ name }) => name).join(', ');
  const lines = [
    `No images were found in ${paths.join(', ')}. Tomaid reads ${formats}.`,
    ...describeSetAside(setAside),
  ];
  return new InputError(lines.join('\n  '));
}
