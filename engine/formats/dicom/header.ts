/** What a DICOM image says of itself, as plain values that are cheap to keep for thousands of files. */
import type { DataSet } from 'dicom-parser';
import { range } from '../../core/numbers.js';
import { FileError } from '../files/bytes.js';
import type { PatientStudy, Placement, Units } from '../arrays/sources.js';
import type { DicomFile } from './file.js';
import { type PixelLayout, pixelLayoutOf } from './layout.js';
import { locateFrames } from './pixels.js';
import { tags } from './tags.js';
import { itemsOf, numberOf, numbersOf, studyOf, textOf } from './values.js';

export interface Frame {
  /** Within its file. */
  readonly index: number;
  readonly slope: number;
  readonly intercept: number;
  readonly units: Units;
  readonly position?: Placement['positions'][number];
  readonly orientation?: Placement['orientation'];
  readonly pixelSpacing?: Placement['pixelSpacing'];
  readonly thickness?: number;
}

export interface ImageHeader {
  readonly path: string;
  readonly layout: PixelLayout;
  readonly study: PatientStudy;
  readonly seriesUid?: string;
  readonly instanceUid?: string;
  readonly instanceNumber?: number;
  readonly acquisitionNumber?: number;
  /** The date and time of the acquisition, as text that sorts. */
  readonly acquired: string;
  readonly sliceLocation?: number;
  readonly seriesDescription?: string;
  readonly kernel?: string;
  /** What it is, if not a CT slice: "localizer", "MR image". */
  readonly kind?: string;
  readonly frames: readonly Frame[];
}

const modalityOf = (dataSet: DataSet): string => textOf(dataSet, tags.modality) ?? 'CT';

/** What an image is, if it is not a CT slice. Localizers have modality CT: only their image type tells. */
export function otherKindOf(dataSet: DataSet): string | undefined {
  const imageType = dataSet.string(tags.imageType) ?? '';
  if (modalityOf(dataSet) !== 'CT') return `${modalityOf(dataSet)} image`;
  if (imageType.includes('LOCALIZER')) return 'localizer';
  const isScreenshot = /SCREEN ?SAVE|DOSE_INFO|CT_SOM\d PROT/.test(imageType);
  return isScreenshot || (dataSet.uint16(tags.samplesPerPixel) ?? 1) > 1 ? 'screen capture' : undefined;
}

function framesOf({ path, dataSet }: DicomFile, count: number): Frame[] {
  const [shared] = itemsOf(dataSet, tags.sharedGroups);
  const perFrame = itemsOf(dataSet, tags.perFrameGroups);
  const isCt = modalityOf(dataSet) === 'CT';
  return range(count).map((index) => {
    // Enhanced files keep attributes in functional groups, of one frame or of all.
    const group = (tag: string) => itemsOf(perFrame[index], tag)[0] ?? itemsOf(shared, tag)[0] ?? dataSet;
    const rescale = group(tags.pixelValueTransformation);
    const factor = (tag: string) => {
      const value = numberOf(rescale, tag);
      if (value !== undefined || !rescale.string(tag)) return value;
      throw new FileError(path, 'its rescale slope or intercept is not a number. Export it again.');
    };
    const [slope, intercept] = [factor(tags.rescaleSlope), factor(tags.rescaleIntercept)];
    const isHu = isCt && intercept !== undefined && (rescale.string(tags.rescaleType) || 'HU') === 'HU';
    const spacing = numbersOf(group(tags.pixelMeasures), tags.pixelSpacing, 2);
    const thickness = numberOf(group(tags.pixelMeasures), tags.sliceThickness) ?? 0;
    // One position says nothing of where the other frames of a file lie.
    const plane = count === 1 ? group(tags.planePosition) : itemsOf(perFrame[index], tags.planePosition).at(0);
    return {
      index,
      slope: slope ?? 1,
      intercept: intercept ?? 0,
      units: isHu ? 'hu' : 'arbitrary',
      position: plane && (numbersOf(plane, tags.imagePosition, 3) as Frame['position']),
      orientation: numbersOf(group(tags.planeOrientation), tags.imageOrientation, 6) as Frame['orientation'],
      pixelSpacing: spacing?.every((length) => length > 0) ? [spacing[0], spacing[1]] : undefined,
      thickness: thickness > 0 ? thickness : undefined,
    };
  });
}

/** Rejects an image that could not be decoded or that lacks some of its pixel data, without reading the pixels. */
export async function readImageHeader(file: DicomFile): Promise<ImageHeader> {
  const { path, dataSet } = file;
  const layout = pixelLayoutOf(file);
  await locateFrames(file, layout);
  return {
    path,
    layout,
    study: studyOf(dataSet),
    seriesUid: dataSet.string(tags.seriesUid),
    instanceUid: dataSet.string(tags.sopInstance),
    instanceNumber: numberOf(dataSet, tags.instanceNumber),
    acquisitionNumber: numberOf(dataSet, tags.acquisitionNumber),
    acquired: [tags.acquisitionDate, tags.acquisitionTime].map((tag) => dataSet.string(tag) ?? '').join(''),
    sliceLocation: numberOf(dataSet, tags.sliceLocation),
    seriesDescription: textOf(dataSet, tags.seriesDescription),
    kernel: textOf(dataSet, tags.convolutionKernel)?.split('\\')[0],
    kind: otherKindOf(dataSet),
    frames: framesOf(file, layout.frames),
  };
}
