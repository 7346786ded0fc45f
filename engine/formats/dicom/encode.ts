/** Writes a DICOM file in explicit VR little endian, with text in UTF-8. */
import { randomUUID } from 'node:crypto';
import { syntaxes } from './file.js';

/** A tag such as 0x0028_0010, its value representation, and its values. A sequence's value is its encoded items. */
export type Attribute = readonly [tag: number, vr: string, ...values: (string | number | Buffer | undefined)[]];

/** Under the root 2.25, any UUID is a UID. */
export const newUid = (): string => `2.25.${BigInt(`0x${randomUUID().replaceAll('-', '')}`)}`;

const implementationUid = '2.25.191457358423170942318850126947710365211';

/** A decimal string has at most 16 characters. */
export function decimalString(value: number): string {
  let digits = 15;
  while (String(Number(value.toPrecision(digits))).length > 16) digits--;
  return String(Number(value.toPrecision(digits)));
}

const longestText: Readonly<Record<string, number>> = { SH: 16, LO: 64, PN: 64 };

/** A backslash would split the value in two. Validators count bytes, so the text is cut by bytes, between characters. */
function fitText(text: string, vr: string): string {
  const characters = [...text.replace(/[\\\p{Cc}]/gu, ' ')].slice(0, longestText[vr]);
  while (Buffer.byteLength(characters.join('')) > (longestText[vr] ?? Infinity)) characters.pop();
  return characters.join('');
}

function encodeValues([, vr, ...values]: Attribute): Buffer {
  if (values[0] instanceof Buffer) return values[0];
  if (vr === 'US') return Buffer.from(Uint16Array.from(values, Number).buffer);
  if (vr === 'UL') return Buffer.from(Uint32Array.from(values, Number).buffer);
  const texts = values.map((value = '') =>
    typeof value === 'number' ? decimalString(value) : fitText(String(value), vr),
  );
  const text = texts.join('\\');
  return Buffer.from(Buffer.byteLength(text) % 2 === 0 ? text : `${text}${vr === 'UI' ? '\0' : ' '}`);
}

export function encodeAttributes(attributes: readonly Attribute[]): Buffer {
  const inOrder = [...attributes].sort(([a], [b]) => a - b);
  const parts = inOrder.flatMap((attribute) => {
    const [tag, vr] = attribute;
    const value = encodeValues(attribute);
    const isLong = vr.startsWith('O') || vr === 'SQ';
    const header = Buffer.alloc(isLong ? 12 : 8);
    header.writeUInt16LE(tag >>> 16, 0);
    header.writeUInt16LE(tag & 0xffff, 2);
    header.write(vr, 4, 'latin1');
    if (isLong) header.writeUInt32LE(value.length, 8);
    else header.writeUInt16LE(value.length, 6);
    return [header, value];
  });
  return Buffer.concat(parts);
}

/** The preamble and the meta header, which the encoded attributes follow. */
export function encodeFileStart(sopClass: string, sopInstance: string, syntax: string = syntaxes.explicit): Buffer {
  const meta = encodeAttributes([
    [0x0002_0001, 'OB', Buffer.of(0, 1)], // version
    [0x0002_0002, 'UI', sopClass],
    [0x0002_0003, 'UI', sopInstance],
    [0x0002_0010, 'UI', syntax],
    [0x0002_0012, 'UI', implementationUid],
    [0x0002_0013, 'SH', 'TOMAID'], // implementation's name
  ]);
  const metaLength = encodeAttributes([[0x0002_0000, 'UL', meta.length]]);
  return Buffer.concat([Buffer.alloc(128), Buffer.from('DICM'), metaLength, meta]);
}
