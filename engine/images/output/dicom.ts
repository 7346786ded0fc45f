/** A derived CT series, one file a slice, marked for research use. It joins the study that it came from, if any. */
import { dot } from '../../core/numbers.js';
import {
  type Attribute,
  decimalString,
  encodeAttributes,
  encodeFileStart,
  newUid,
} from '../../formats/dicom/encode.js';
import { stackingDirection } from '../../formats/dicom/series.js';
import { bytesOf } from '../../formats/arrays/number-types.js';
import type { Units, VolumeDescription, VolumeWriter } from '../../formats/arrays/sources.js';
import { placementOf } from './placement.js';
import { createSliceFolder, type ValueRange } from './slice-folder.js';
import { type DisplayWindow, windowOf } from './window.js';

const ctImageStorage = '1.2.840.10008.5.1.4.1.1.2';
const notice = 'For research use only. Not for diagnosis.';
const uncalibrated = 'Uncalibrated: the pixel size is not known, so spacing and positions count pixels.';
const largestStored = 32767;

/** Whole HU are stored as they are. Anything else is spread over the 16 bits. */
function rescaleOf(units: Units, { min, max }: ValueRange): { slope: number; intercept: number } {
  if (units === 'hu' && Math.max(-min, max) <= largestStored) return { slope: 1, intercept: 0 };
  const asWritten = (value: number) => Number(decimalString(value));
  const intercept = asWritten((min + max) / 2);
  return { intercept, slope: asWritten(Math.max(max - intercept, intercept - min) / largestStored) || 1 };
}

/** An inherited value that is malformed would make our file invalid. */
const ifValid = (pattern: RegExp, value?: string) => (value !== undefined && pattern.test(value) ? value : undefined);
const uid = /^(?=.{1,64}$)[012](\.(0|[1-9]\d*))+$/;

/** The clock on the wall, which is also what an inherited study date goes by, and its offset from UTC as ±HHMM. */
function localTime(now: Date): { date: string; time: string; offset: string } {
  const minutesEast = -now.getTimezoneOffset();
  const digitsOf = (minutes: number) => new Date(60_000 * minutes).toISOString().replace(/\D/g, '');
  const local = digitsOf(now.getTime() / 60_000 + minutesEast);
  const offset = (minutesEast < 0 ? '-' : '+') + digitsOf(Math.abs(minutesEast)).slice(8, 12);
  return { date: local.slice(0, 8), time: local.slice(8, 14), offset };
}

/** A CT image must have a spacing, and readers take it for millimetres. Where those are not known, it is 1. */
const placementInDicom = (volume: VolumeDescription) => placementOf({ ...volume, pixelSize: 1 });

export function dicomWarnings({ placement }: VolumeDescription): string[] {
  if (placement) return [];
  return [
    'The size of a pixel in millimetres is not known. DICOM needs one, so it is written as 1 and marked as uncalibrated: ' +
      "a viewer's ruler will count pixels. To reconstruct a measured scan in millimetres, give --bin-size and --length-unit.",
  ];
}

/** What all slices share. Attributes without a value are those that must be present even where unknown. */
function seriesAttributes(volume: VolumeDescription): Attribute[] {
  const { study = {}, description, rows, columns } = volume;
  const { pixelSpacing, orientation, thickness } = placementInDicom(volume);
  const frameOfReference = volume.placement && ifValid(uid, study.frameOfReferenceUid);
  const { date, time, offset } = localTime(new Date());
  const remarks = [notice, !volume.placement && uncalibrated].filter(Boolean).join(' ');
  return [
    [0x0008_0005, 'CS', 'ISO_IR 192'], // SpecificCharacterSet: UTF-8
    [0x0008_0008, 'CS', 'DERIVED', 'SECONDARY', 'AXIAL'], // ImageType
    [0x0008_0012, 'DA', date], // InstanceCreationDate
    [0x0008_0013, 'TM', time], // InstanceCreationTime
    [0x0008_0016, 'UI', ctImageStorage], // SOPClassUID
    [0x0008_0020, 'DA', ifValid(/^[12]\d{7}$/, study.studyDate)], // StudyDate
    [0x0008_0030, 'TM'], // StudyTime
    [0x0008_0050, 'SH'], // AccessionNumber
    [0x0008_0060, 'CS', 'CT'], // Modality
    [0x0008_0070, 'LO', 'Tomaid'], // Manufacturer
    [0x0008_0090, 'PN'], // ReferringPhysicianName
    [0x0008_0201, 'SH', offset], // TimezoneOffsetFromUTC
    [0x0008_103e, 'LO', `RESEARCH USE ONLY ${description}`.trim()], // SeriesDescription
    [0x0008_2111, 'ST', `Made by Tomaid. ${remarks} ${description}`.trim()], // DerivationDescription
    [0x0010_0010, 'PN', study.patientName], // PatientName
    [0x0010_0020, 'LO', study.patientId], // PatientID
    [0x0010_0030, 'DA'], // PatientBirthDate
    [0x0010_0040, 'CS'], // PatientSex
    [0x0018_0050, 'DS', thickness], // SliceThickness
    [0x0018_0060, 'DS'], // KVP
    [0x0018_5100, 'CS', ifValid(/^[A-Z]{3,4}$/, study.patientPosition)], // PatientPosition
    [0x0018_9004, 'CS', 'RESEARCH'], // ContentQualification
    [0x0020_000d, 'UI', ifValid(uid, study.studyUid) ?? newUid()], // StudyInstanceUID
    [0x0020_000e, 'UI', newUid()], // SeriesInstanceUID
    [0x0020_0010, 'SH'], // StudyID
    [0x0020_0011, 'IS', 9001], // SeriesNumber: after the scanner's own
    [0x0020_0012, 'IS'], // AcquisitionNumber
    [0x0020_0037, 'DS', ...orientation], // ImageOrientationPatient
    [0x0020_0052, 'UI', frameOfReference ?? newUid()], // FrameOfReferenceUID
    [0x0020_0060, 'CS'], // Laterality
    [0x0020_1040, 'LO'], // PositionReferenceIndicator
    [0x0020_4000, 'LT', remarks], // ImageComments
    [0x0028_0002, 'US', 1], // SamplesPerPixel
    [0x0028_0004, 'CS', 'MONOCHROME2'], // PhotometricInterpretation
    [0x0028_0010, 'US', rows],
    [0x0028_0011, 'US', columns],
    [0x0028_0030, 'DS', ...pixelSpacing],
    [0x0028_0100, 'US', 16], // BitsAllocated
    [0x0028_0101, 'US', 16], // BitsStored
    [0x0028_0102, 'US', 15], // HighBit
    [0x0028_0103, 'US', 1], // PixelRepresentation: signed
  ];
}

function windowAttributes([low, high]: DisplayWindow): Attribute[] {
  return [
    [0x0028_1050, 'DS', (low + high) / 2], // WindowCenter
    [0x0028_1051, 'DS', high - low], // WindowWidth
    // The default function is made for integers, and allows no width under 1.
    [0x0028_1056, 'CS', high - low < 100 ? 'LINEAR_EXACT' : 'LINEAR'], // VOILUTFunction
  ];
}

export function createDicomWriter(
  path: string,
  volume: VolumeDescription,
  { window }: { window?: DisplayWindow },
): Promise<VolumeWriter> {
  const series = seriesAttributes(volume);
  const { positions, orientation } = placementInDicom(volume);
  return createSliceFolder(path, volume, 'dcm', (range) => (slice, index) => {
    const { slope, intercept } = rescaleOf(volume.units, range);
    const stored = new Int16Array(slice.length);
    for (let i = 0; i < stored.length; i++) stored[i] = Math.round((slice[i] - intercept) / slope);
    const instance = newUid();
    const attributes = encodeAttributes([
      ...series,
      ...windowAttributes(window ?? windowOf(volume.units, range)),
      [0x0008_0018, 'UI', instance], // SOPInstanceUID
      [0x0020_0013, 'IS', index + 1], // InstanceNumber
      [0x0020_0032, 'DS', ...positions[index]], // ImagePositionPatient
      [0x0020_1041, 'DS', dot(positions[index], stackingDirection(orientation))], // SliceLocation
      [0x0028_1052, 'DS', intercept],
      [0x0028_1053, 'DS', slope],
      [0x0028_1054, 'LO', volume.units === 'hu' ? 'HU' : 'US'], // RescaleType: US is "unspecified"
      [0x7fe0_0010, 'OW', bytesOf(stored)], // PixelData
    ]);
    return Buffer.concat([encodeFileStart(ctImageStorage, instance), attributes]);
  });
}
