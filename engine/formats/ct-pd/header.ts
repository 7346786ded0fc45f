/** The tags of DICOM-CT-PD, read so that an error names the one at fault. */
import type { DataSet } from 'dicom-parser';
import { FileError } from '../bytes.js';
import type { DicomFile } from '../dicom/file.js';
import { tags } from '../dicom/tags.js';
import { numberOf, textOf } from '../dicom/values.js';
import { decodeNumbers } from '../number-types.js';

/** The files rarely state these tags' types, so each is read as the format defines it. */
const fields = {
  'instance number': tags.instanceNumber,
  'matrix rows': tags.rows,
  'matrix columns': tags.columns,
  'rescale slope': tags.rescaleSlope,
  'rescale intercept': tags.rescaleIntercept,
  'channel pitch': 'x70291002',
  'row pitch': 'x70291006',
  'detector shape': 'x7029100b',
  'detector rows': tags.detectorRows,
  'detector channels': 'x70291011',
  'focal centre angle': tags.focalCentreAngle,
  'focal centre z': 'x70311002',
  'distance to the axis': 'x70311003',
  'distance to the detector': 'x70311031',
  'central element': 'x70311033',
  'first focal spot offset': 'x7033100b',
  'second focal spot offset': 'x7033100c',
  'radial focal spot offset': 'x7033100d',
  'flying focal spot mode': 'x7033100e',
  'spectrum index': 'x70331063',
  'scan type': 'x70371009',
  'logarithm flag': 'x70391009',
  'attenuation of water': 'x70411001',
  'attenuation of water, 2016 layout': 'x00180061',
  manufacturer: 'x00080070',
} as const;

export type Field = keyof typeof fields;

/** True also of a view that has lost some of its tags. */
export function resemblesView({ elements }: DataSet): boolean {
  return [fields['detector rows'], fields['focal centre angle'], fields['focal centre z']].some(
    (tag) => tag in elements,
  );
}

export class Header {
  constructor(private readonly file: DicomFile) {}

  has(field: Field): boolean {
    return Boolean(this.file.dataSet.elements[fields[field]]?.length);
  }

  problem(field: Field, what: string): FileError {
    const tag = fields[field].toUpperCase().replace(/X(....)(....)/, '($1,$2)');
    return new FileError(this.file.path, `tag ${tag}, ${field}, ${what}.`);
  }

  text(field: Field): string | undefined {
    return textOf(this.file.dataSet, fields[field]);
  }

  decimal(field: Field): number {
    return this.checked(field, numberOf(this.file.dataSet, fields[field]));
  }

  float(field: Field, index = 0): number {
    return this.checked(field, this.binary(field, 'f4')[index]);
  }

  integer(field: Field): number {
    return this.checked(field, this.binary(field, 'u2')[0]);
  }

  within(field: Field, value: number, low: number, high: number): number {
    if (value >= low && value <= high) return value;
    throw this.problem(field, `is ${Number(value.toPrecision(6))}, outside ${low} to ${high}`);
  }

  private binary(field: Field, type: 'f4' | 'u2'): ArrayLike<number> {
    const { elements, byteArray } = this.file.dataSet;
    const { dataOffset = 0, length = 0 } = elements[fields[field]] ?? {};
    return decodeNumbers(byteArray.subarray(dataOffset, dataOffset + length), type);
  }

  private checked(field: Field, value: number | undefined): number {
    if (value !== undefined && Number.isFinite(value)) return value;
    throw this.problem(field, this.has(field) ? 'is not a number' : 'is missing');
  }
}
