/** Attribute values as JavaScript's. An absent, empty or malformed one is undefined. */
import type { DataSet } from 'dicom-parser';
import type { PatientStudy } from '../arrays/sources.js';
import { characterSets } from './libraries.js';
import { tags } from './tags.js';

/** Text in the file's character set. Control characters, which could steer a terminal, become spaces. */
export function textOf(dataSet: DataSet, tag: string): string | undefined {
  const element = dataSet.elements[tag];
  if (!element?.length) return undefined;
  const bytes = dataSet.byteArray.subarray(element.dataOffset, element.dataOffset + element.length);
  let text = Buffer.from(bytes).toString('latin1');
  try {
    const characterSet = dataSet.string(tags.characterSet);
    if (characterSet)
      text = characterSets().convertBytes(characterSet, bytes, { vr: tag === tags.patientName ? 'PN' : 'LO' });
  } catch {
    // A character set that is misspelt, or that this runtime lacks, is no reason to lose the image.
  }
  return text.replace(/\p{Cc}/gu, ' ').trim() || undefined;
}

/** A decimal or integer string of exactly `count` values. */
export function numbersOf(dataSet: DataSet, tag: string, count: number): number[] | undefined {
  const values = dataSet.string(tag)?.split('\\').map(Number.parseFloat);
  return values?.length === count && values.every(Number.isFinite) ? values : undefined;
}

export const numberOf = (dataSet: DataSet, tag: string): number | undefined => numbersOf(dataSet, tag, 1)?.[0];

export function itemsOf(dataSet: DataSet | undefined, tag: string): DataSet[] {
  return dataSet?.elements[tag]?.items?.flatMap((item) => item.dataSet ?? []) ?? [];
}

export function studyOf(dataSet: DataSet): PatientStudy {
  return {
    patientName: textOf(dataSet, tags.patientName)?.replace(/=+$/, ''),
    patientId: textOf(dataSet, tags.patientId),
    patientPosition: textOf(dataSet, tags.patientPosition),
    studyUid: dataSet.string(tags.studyUid),
    studyDate: dataSet.string(tags.studyDate),
    frameOfReferenceUid: dataSet.string(tags.frameOfReferenceUid),
  };
}
