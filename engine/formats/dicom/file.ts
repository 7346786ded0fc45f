/** Opens a DICOM file of any transfer syntax, with or without preamble, and parses all that comes before its pixels. */
import type { ByteStream, DataSet, Element } from 'dicom-parser';
import { limits } from '../../core/limits.js';
import {
  type ByteSource,
  FileError,
  fileSource,
  inflate,
  memorySource,
  parsing,
  readUpTo,
  readWhole,
  subSource,
  truncated,
} from '../files/bytes.js';
import { dicomParser } from './libraries.js';
import { tags } from './tags.js';

export const syntaxes = {
  implicit: '1.2.840.10008.1.2',
  explicit: '1.2.840.10008.1.2.1',
  deflated: '1.2.840.10008.1.2.1.99',
  bigEndian: '1.2.840.10008.1.2.2',
} as const;

export interface DicomFile {
  readonly path: string;
  readonly transferSyntax: string;
  /** The SOP class by the file's meta header, if it has one. */
  readonly storageClass?: string;
  /** The elements before the pixel data. */
  readonly dataSet: DataSet;
  /** The pixel data, not yet read. Where it is encapsulated, `bytes` runs on to the end of the file. */
  readonly pixels?: { readonly element: Element; readonly bytes: ByteSource };
}

const preambleLength = 128;
/** Enough for nearly every header. */
export const headLength = 16384;

const hasPrefixAt = (head: Buffer, offset: number) => head.toString('latin1', offset, offset + 4) === 'DICM';
const hasVrAt = (bytes: Buffer, element: number) =>
  /^[A-Z]{2}$/.test(bytes.toString('latin1', element + 4, element + 6));

/** A bare data set has no signature, so it is known by its start: an early element of group 0, 2 or 8, and a short one. */
function startsLikeDataSet(head: Buffer): boolean {
  if (head.length < 16) return false;
  const bigEndian = head[0] === 0 && hasVrAt(head, 0);
  const [group, element] = [0, 2].map((at) => (bigEndian ? head.readUInt16BE(at) : head.readUInt16LE(at)));
  if (group === 0) return element === 0 && head.readUInt32LE(4) === 4;
  return (group === 2 || group === 8) && element <= 0x70 && (hasVrAt(head, 0) || head.readUInt32LE(4) <= 256);
}

export const hasDicomPreamble = (head: Buffer): boolean => hasPrefixAt(head, preambleLength);

export const isDicom = (head: Buffer): boolean =>
  hasDicomPreamble(head) || hasPrefixAt(head, 0) || startsLikeDataSet(head);

/** dicom-parser has this constructor, but declares only the interface. */
type DataSetClass = new (
  parser: DataSet['byteArrayParser'],
  bytes: Uint8Array,
  elements: DataSet['elements'],
) => DataSet;

function dataSetOn({ byteArrayParser, byteArray }: ByteStream): DataSet {
  const { DataSet } = dicomParser() as unknown as { DataSet: DataSetClass };
  return new DataSet(byteArrayParser, byteArray, {});
}

const pixelTags: readonly string[] = [tags.pixelData, tags.floatPixelData, tags.doublePixelData];

function readElement(stream: ByteStream, explicit: boolean): Element {
  if (!explicit) return dicomParser().readDicomElementImplicit(stream, tags.pixelData);
  const element = dicomParser().readDicomElementExplicit(stream, [], tags.pixelData);
  // dicom-parser predates the 64-bit value representations, and takes their reserved bytes for the length.
  if (['OV', 'SV', 'UV'].includes(element.vr ?? '')) {
    element.length = stream.readUint32();
    element.dataOffset = stream.position;
    stream.seek(element.length);
  }
  return element;
}

function readMetaHeader(head: Buffer): { meta: DataSet; end: number } {
  const start = hasDicomPreamble(head) ? preambleLength + 4 : hasPrefixAt(head, 0) ? 4 : 0;
  const stream = new (dicomParser().ByteStream)(dicomParser().littleEndianByteArrayParser, head, start);
  const meta = dataSetOn(stream);
  while (head.readUInt16LE(stream.position) === 2) {
    const element = readElement(stream, hasVrAt(head, stream.position));
    meta.elements[element.tag] = element;
  }
  return { meta, end: stream.position };
}

/** Parses ever longer starts of the data set, until one reaches the pixels or the end. */
async function readDataSet(body: ByteSource, head: Buffer, explicit: boolean, bigEndian: boolean) {
  const parser = bigEndian ? dicomParser().bigEndianByteArrayParser : dicomParser().littleEndianByteArrayParser;
  for (let bytes = head; ; bytes = await readWhole(subSource(body, 0, Math.min(8 * (bytes.length + 1), body.size)))) {
    const stream = new (dicomParser().ByteStream)(parser, bytes, 0);
    const dataSet = dataSetOn(stream);
    const isWhole = bytes.length === body.size;
    try {
      while (stream.position < bytes.length) {
        const element = readElement(stream, explicit);
        if (pixelTags.includes(element.tag)) return { dataSet, element };
        dataSet.elements[element.tag] = element;
      }
    } catch (cause) {
      const reason = 'its DICOM header is truncated or damaged. Copy or download it again.';
      if (isWhole) throw new FileError(body.name, reason, { cause });
    }
    if (stream.position > body.size) throw truncated(body.name);
    if (isWhole) return { dataSet };
  }
}

/** `head`, if given, is the start of the file, and saves a read. */
export async function openDicom(file: string | ByteSource, head?: Buffer): Promise<DicomFile> {
  const source = typeof file === 'string' ? await fileSource(file) : file;
  const path = source.name;
  const first = head ?? (await readUpTo(source, 0, headLength));
  if (!isDicom(first)) throw new FileError(path, 'this is not a DICOM file.');
  let header: ReturnType<typeof readMetaHeader>;
  try {
    header = readMetaHeader(first);
  } catch (cause) {
    throw new FileError(path, 'its DICOM header is truncated or damaged. Copy or download it again.', { cause });
  }
  const { meta, end } = header;

  return parsing(path, 'DICOM', async () => {
    let body = subSource(source, end, source.size - end);
    let start = first.subarray(end);
    const declared = meta.string(tags.transferSyntax);
    if (declared === syntaxes.deflated) {
      start = inflate(path, await readWhole(body), limits.unpackedBytes, { raw: true });
      body = memorySource(path, start);
    }
    // The first element shows whether VRs are explicit, even where the meta header is absent or wrong.
    const explicit = hasVrAt(start, 0);
    const evident = !explicit
      ? syntaxes.implicit
      : start[0] === 0 && start[1] !== 0
        ? syntaxes.bigEndian
        : syntaxes.explicit;
    const transferSyntax = declared ?? evident;
    const { dataSet, element } = await readDataSet(body, start, explicit, transferSyntax === syntaxes.bigEndian);
    const pixels = element && {
      element,
      bytes: subSource(
        body,
        element.dataOffset,
        element.hadUndefinedLength ? body.size - element.dataOffset : element.length,
      ),
    };
    return { path, transferSyntax, storageClass: meta.string(tags.storageClass), dataSet, pixels };
  });
}

/** Whether this is one view of DICOM-CT-PD, Mayo's format for projections. */
export function isProjection({ dataSet }: DicomFile): boolean {
  return tags.detectorRows in dataSet.elements && tags.focalCentreAngle in dataSet.elements;
}
