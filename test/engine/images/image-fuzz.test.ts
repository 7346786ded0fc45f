import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import library from 'dcmjs-codecs';
import { zipSync } from 'fflate';
import jpeg from 'jpeg-js';
import { expect, it } from 'vitest';
import { InputError } from '../../../engine/core/errors.js';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { Random } from '../../../engine/core/random.js';
import { encodeAttributes, encodeFileStart } from '../../../engine/formats/dicom/encode.js';
import { findImages } from '../../../engine/images/images.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import { bytesOf } from '../../../engine/formats/arrays/number-types.js';
import { createVolumeWriter } from '../../../engine/images/output/outputs.js';
import { encodePng } from '../../../engine/formats/pictures/encode-png.js';
import { createScanFile, openScanFile } from '../../../engine/scans/scan-file.js';
import { unpackLzw } from '../../../engine/formats/files/unpack.js';
import { dicomImage, put, sequence } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { rampStack, readAll } from '../../support/volumes.js';

const trials = Number(process.env.TOMAID_FUZZ_TRIALS ?? 80);
const stack = rampStack(2, 16, 16);
const pixels = Int16Array.from(stack.data.subarray(0, 256), (value) => value * value);
const uids = [[0x0008_0018, 'UI', '1.2']];

/** A copy with a few bytes changed, a length made extreme, a piece taken out, or the end cut off. */
function damage(original, random) {
  const bytes = Buffer.from(original);
  const place = () => random.integer(bytes.length - 4);
  switch (random.integer(5)) {
    case 0:
      return bytes.subarray(0, place());
    case 1: {
      const start = place();
      return Buffer.concat([bytes.subarray(0, start), bytes.subarray(start + 1 + random.integer(16))]);
    }
    case 2:
      bytes.writeUInt32LE([0, 0x7fffffff, 0xffffffff, 0xffff][random.integer(4)], place());
      return bytes;
    default:
      for (let changes = 1 + random.integer(4); changes > 0; changes--) bytes[place()] = random.integer(256);
      return bytes;
  }
}

async function written(name, create, ...stacks) {
  const path = join(scratchFolder(), name);
  const writer = await create(path);
  await writer.append(...stacks);
  await writer.finish();
  return readFileSync(path);
}

/** A DICOM file whose every byte is the same from run to run. */
function dicom({ syntax = undefined, more = [], fragments = undefined }) {
  const file = dicomImage({ rows: 16, columns: 16, pixels, fragments, more: [...uids, ...more] });
  return Buffer.concat([encodeFileStart('1.2.840.10008.5.1.4.1.1.2', '1.2', syntax), dataSetOf(file)]);
}
const dataSetOf = (file) => file.subarray(144 + file.readUInt32LE(140));

const compressed = (ending, encoder) => async () => {
  await library.NativeCodecs.initializeAsync();
  const format = {
    bitsAllocated: 16,
    bitsStored: 16,
    samplesPerPixel: 1,
    pixelRepresentation: 1,
    photometricInterpretation: 'MONOCHROME2',
  };
  const context = new library.Context({ width: 16, height: 16, ...format, decodedBuffer: bytesOf(pixels) });
  const frame = library.NativeCodecs[encoder](context, { lossy: false }).getEncodedBuffer();
  return dicom({ syntax: `1.2.840.10008.1.2.${ending}`, fragments: [frame] });
};

async function readImages(path) {
  const { series, setAside } = await findImages([path]);
  if (series.length === 0) throw new InputError(`${path}: ${setAside[0]?.reason}`);
  for (const one of series) await readAll(one);
}

async function readScan(path) {
  const { measurements, truth } = await openScanFile(path);
  for (const source of [measurements, truth ?? measurements]) await readAll(source);
}

const frame = (z) => [sequence(0x0020_9113, [[0x0020_0032, 'DS', 0, 0, z]])];
const enhanced = [
  [0x0008_0005, 'CS', '', 'ISO 2022 IR 87'],
  [0x0028_0008, 'IS', 2],
  [0x0028_0010, 'US', 2],
  sequence(0x5200_9230, frame(1), frame(2)),
  [0x7fe0_0010, 'OW', bytesOf(pixels.subarray(0, 64))],
];
const deflated = () =>
  Buffer.concat([encodeFileStart('1.2', '1.2', '1.2.840.10008.1.2.1.99'), deflateRawSync(dataSetOf(dicom({})))]);
const directory = () =>
  Buffer.concat([
    encodeFileStart('1.2', '1.2'),
    encodeAttributes([sequence(0x0004_1220, [[0x0004_1500, 'CS', 'GOOD']])]),
  ]);
const small = rampStack(2, 3, 4);
const scan = { ...small, geometry: parallelGeometry(3, 4, 3, 4), hasTruth: true };
const packedScan = () =>
  zipSync(
    {
      'noisy.npy': encodeNpy(stack.data, [2, 16, 16]),
      'geometry.json': Buffer.from('{"format_version":1,"rows":16,"columns":16}'),
    },
    { mtime: '2020-01-01' },
  );

it.each([
  ['enhanced DICOM', () => dicom({ more: enhanced })],
  ['DICOM without preamble', () => dataSetOf(dicom({}))],
  ['deflated DICOM', deflated],
  ['DICOMDIR', directory],
  ['DICOM RLE', compressed('5', 'encodeRle')],
  ['DICOM JPEG', compressed('4.70', 'encodeJpeg')],
  ['DICOM JPEG-LS', compressed('4.80', 'encodeJpegLs')],
  ['DICOM JPEG 2000', compressed('4.90', 'encodeJpeg2000')],
  ['DICOM HTJ2K', compressed('4.201', 'encodeHtJpeg2000')],
  ['DICOM JPEG XL', compressed('4.110', 'encodeJpegXl')],
  ['.npy', () => encodeNpy(small.data, [2, 3, 4])],
  ['PNG', () => encodePng({ width: 16, height: 16, channels: 1, data: Uint8Array.from(pixels) })],
  ['JPEG', () => jpeg.encode({ width: 8, height: 16, data: bytesOf(pixels) }).data],
  ['TIFF', () => written('a.tif', (path) => createVolumeWriter(path, { ...small, units: 'hu' }), small)],
  ['scan files', () => written('a.npz', (path) => createScanFile(path, scan), small, small), readScan],
  ['compressed scan files', packedScan, readScan],
])('damage to %s ends in values or in an InputError that names the file', async (_, make, read = readImages) => {
  const [original, folder, random] = [await make(), scratchFolder(), new Random(1)];
  const path = join(folder, 'file');
  put(join(folder, 'GOOD'), dicom({}));
  await read(put(path, original));
  let refusals = 0;
  for (let trial = 0; trial < trials; trial++) {
    await read(put(path, damage(original, random))).catch((error) => {
      if (!(error instanceof InputError && error.message.startsWith(path))) throw error;
      refusals++;
    });
  }
  expect(refusals).toBeGreaterThan(trials / 10);
});

it('random LZW codes give a bounded result or a plain error', () => {
  const random = new Random(2);
  for (let trial = 0; trial < trials; trial++) {
    const packed = Uint8Array.from(
      { length: 400 },
      () => random.integer(256) & random.integer(256) & random.integer(256),
    );
    let outcome;
    try {
      outcome = unpackLzw(packed, 100).length <= 100;
    } catch (error) {
      outcome = error.message;
    }
    expect([true, 'an LZW code is out of range']).toContain(outcome);
  }
});
