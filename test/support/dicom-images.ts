import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { encodeAttributes, encodeFileStart, newUid } from '../../engine/formats/dicom/encode.js';
import { bytesOf } from '../../engine/formats/arrays/number-types.js';

const ctImageStorage = '1.2.840.10008.5.1.4.1.1.2';

export function item(bytes) {
  const padded = Buffer.concat([bytes], bytes.length + (bytes.length % 2));
  return Buffer.concat([bytesOf(Uint32Array.of(0xe000fffe, padded.length)), padded]);
}

export const sequence = (tag, ...items) => [tag, 'SQ', Buffer.concat(items.map((one) => item(encodeAttributes(one))))];

/** A small CT slice. `more` adds attributes or replaces them; `fragments` are encapsulated in place of `pixels`. */
export function dicomImage({
  z = 0,
  rows = 2,
  columns = 3,
  pixels = new Int16Array(rows * columns).fill(1024 + z),
  name = 'Doe^Jo',
  id = 'P1',
  series = '1.2.3',
  syntax = undefined,
  fragments = undefined,
  offsets = [],
  more = [],
} = {}) {
  const instance = newUid();
  const attributes = [
    [0x0008_0016, 'UI', ctImageStorage],
    [0x0008_0018, 'UI', instance],
    [0x0008_0060, 'CS', 'CT'],
    [0x0010_0010, 'PN', name],
    [0x0010_0020, 'LO', id],
    [0x0020_000e, 'UI', series],
    [0x0020_0013, 'IS', 100 - z],
    [0x0020_0032, 'DS', 0, 0, z],
    [0x0020_0037, 'DS', 1, 0, 0, 0, 1, 0],
    [0x0028_0002, 'US', 1],
    [0x0028_0004, 'CS', 'MONOCHROME2'],
    [0x0028_0010, 'US', rows],
    [0x0028_0011, 'US', columns],
    [0x0028_0030, 'DS', 0.5, 0.75],
    [0x0028_0100, 'US', 16],
    [0x0028_0101, 'US', 16],
    [0x0028_0102, 'US', 15],
    [0x0028_0103, 'US', 1],
    [0x0028_1052, 'DS', -1024],
    [0x0028_1053, 'DS', 1],
    ...(fragments ? [] : [[0x7fe0_0010, 'OW', bytesOf(pixels)]]),
    ...more,
  ];
  const encapsulated = fragments && [
    Buffer.from('e07f10004f420000ffffffff', 'hex'),
    ...[bytesOf(Uint32Array.from(offsets)), ...fragments].map(item),
    Buffer.from('feffdde000000000', 'hex'),
  ];
  return Buffer.concat([
    encodeFileStart(ctImageStorage, instance, syntax),
    encodeAttributes([...new Map(attributes.map((attribute) => [attribute[0], attribute])).values()]),
    ...(encapsulated ?? []),
  ]);
}

/** Writes a file, and any folders that lead to it. */
export function put(path, bytes) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, bytes);
  return path;
}
