/** The tags of DICOM-CT-PD, read so that an error names the one at fault. */
import type { DataSet } from 'dicom-parser';
import { InputError } from '../../core/errors.js';
import { FileError } from '../../formats/files/bytes.js';
import type { DicomFile } from '../../formats/dicom/file.js';
import { numberOf, textOf } from '../../formats/dicom/values.js';
import { decodeNumbers } from '../../formats/arrays/number-types.js';
import { type Field, fields, fieldsOf2016, LARGEST_SPOT_ANGLE } from './fields.js';
import { SuppliedTags } from './supplied-tags.js';

/** True also of a view that has lost some of its tags. */
export function resemblesView({ elements }: DataSet): boolean {
  return [fields['detector rows'], fields['focal centre angle'], fields['focal centre z']].some(
    (tag) => tag in elements,
  );
}

function binary({ elements, byteArray }: DataSet, tag: string, type: 'f4' | 'u2'): ArrayLike<number> {
  const { dataOffset = 0, length = 0 } = elements[tag] ?? {};
  return decodeNumbers(byteArray.subarray(dataOffset, dataOffset + length), type);
}

/** The place of water tells the layout. Where water is lacking, the sizes of the spot's offsets do. */
function hasLayoutOf2016(dataSet: DataSet): boolean {
  const [isNew, isOld] = [fields, fieldsOf2016].map((tags) => dataSet.elements[tags['attenuation of water']]?.length);
  if (isNew || isOld) return !isNew;
  const [first, second] = [fields['spot angle'], fields['spot z']].map((tag) =>
    Math.abs(binary(dataSet, tag, 'f4')[0]),
  );
  return first > LARGEST_SPOT_ANGLE || (first === 0 && second > 0 && second <= LARGEST_SPOT_ANGLE);
}

/** The files rarely state these tags' types, so each is read as the format defines it. What the user gives comes first. */
export class Header {
  private readonly tags: Readonly<Record<Field, string>>;

  constructor(
    private readonly file: DicomFile,
    private readonly supplied = new SuppliedTags(),
  ) {
    this.tags = hasLayoutOf2016(file.dataSet) ? fieldsOf2016 : fields;
  }

  has(field: Field): boolean {
    return Boolean(this.supplied.text(field) ?? this.file.dataSet.elements[this.tags[field]]?.length);
  }

  /** Such as `tag (7029,1006), row pitch`. */
  label(field: Field): string {
    return `tag ${this.tags[field].toUpperCase().replace(/X(....)(....)/, '($1,$2)')}, ${field}`;
  }

  problem(field: Field, what: string): InputError {
    if (this.supplied.text(field)) return new InputError(`--tags: the ${field} ${what}.`);
    return new FileError(this.file.path, `${this.label(field)}, ${what}.`);
  }

  text(field: Field): string | undefined {
    return this.supplied.text(field) ?? textOf(this.file.dataSet, this.tags[field]);
  }

  decimal(field: Field): number {
    return this.checked(field, this.given(field)?.[0] ?? numberOf(this.file.dataSet, this.tags[field]));
  }

  floats(field: Field): ArrayLike<number> {
    return this.given(field) ?? binary(this.file.dataSet, this.tags[field], 'f4');
  }

  float(field: Field, index = 0): number {
    return this.checked(field, this.floats(field)[index]);
  }

  integer(field: Field): number {
    const value = this.checked(field, (this.given(field) ?? binary(this.file.dataSet, this.tags[field], 'u2'))[0]);
    if (Number.isInteger(value)) return value;
    throw this.problem(field, 'is not a whole number');
  }

  within(field: Field, value: number, low: number, high: number): number {
    if (value >= low && value <= high) return value;
    throw this.problem(field, `is ${Number(value.toPrecision(6))}, outside ${low} to ${high}`);
  }

  private given(field: Field): number[] | undefined {
    return this.supplied.numbers(field, () => this.decimal('instance number'));
  }

  private checked(field: Field, value: number | undefined): number {
    if (value !== undefined && Number.isFinite(value)) return value;
    throw this.problem(field, this.has(field) ? 'is not a number' : 'is missing');
  }
}
