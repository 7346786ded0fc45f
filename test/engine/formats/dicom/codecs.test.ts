import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import library from 'dcmjs-codecs';
import { beforeAll, describe, expect, it } from 'vitest';
import { findImages } from '../../../../engine/images/images.js';
import { bytesOf } from '../../../../engine/formats/arrays/number-types.js';
import { dicomImage, put, sequence } from '../../../support/dicom-images.js';
import { scratchFolder } from '../../../support/folders.js';
import { hasProgram } from '../../../support/needs.js';
import { readAll } from '../../../support/volumes.js';

const [rows, columns] = [33, 47];
const pixels = Int16Array.from({ length: rows * columns }, (_, i) => Math.round(1900 * Math.sin(i / 9)));
const hu = Float32Array.from(pixels, (value) => value - 1024);
const folder = scratchFolder();
const save = (options) => put(join(folder, 'image'), dicomImage({ rows, columns, pixels, ...options }));
const read = async (path) => (await readAll((await findImages([path])).series[0])).data;

function encode(encoder, values = pixels, size = { width: columns, height: rows }) {
  const bits = 8 * values.BYTES_PER_ELEMENT;
  const format = { bitsAllocated: bits, bitsStored: bits, samplesPerPixel: 1, pixelRepresentation: 1 };
  const context = new library.Context({
    ...size,
    ...format,
    photometricInterpretation: 'MONOCHROME2',
    decodedBuffer: bytesOf(values),
  });
  return library.NativeCodecs[encoder](context, { lossy: false }).getEncodedBuffer();
}

beforeAll(() => library.NativeCodecs.initializeAsync());

describe.each([
  ['JPEG-LS', '4.80', 'encodeJpegLs'],
  ['JPEG 2000', '4.90', 'encodeJpeg2000'],
  ['HTJ2K', '4.201', 'encodeHtJpeg2000'],
  ['JPEG XL', '4.110', 'encodeJpegXl'],
])('%s', (_, ending, encoder) => {
  const syntax = `1.2.840.10008.1.2.${ending}`;

  it('decodes signed pixels exactly', async () => {
    expect(await read(save({ syntax, fragments: [encode(encoder)] }))).toEqual(hu);
  });

  it('refuses a frame whose own size is not the header’s', async () => {
    const fragments = [encode(encoder, pixels, { width: rows, height: columns })];
    await expect(read(save({ syntax, fragments }))).rejects.toThrow('a frame of 47 × 33');
  });
});

it.each([
  ['encapsulated and uncompressed', '1.98', bytesOf(pixels)],
  ['deflated one by one', '8.1', deflateRawSync(pixels)],
])('reads frames that are %s', async (_, ending, frame) => {
  expect(await read(save({ syntax: `1.2.840.10008.1.2.${ending}`, fragments: [frame] }))).toEqual(hu);
});

it.skipIf(!hasProgram('dcmconv')).each([
  ['dcmconv', ['+ti', '-F'], 0],
  ['dcmconv', ['+te', '-F'], 0],
  ['dcmconv', ['+tb', '-F'], 0],
  ['dcmconv', ['+td'], 0],
  ['dcmcrle', [], 0],
  ['dcmcjpeg', ['+el', '+sv', '4', '+fs', '1'], 0],
  ['dcmcjpls', ['+en', '+md', '2'], 2],
])('reads what %s %j writes', async (program, flags, tolerance) => {
  const unsigned = { pixels: pixels.map((value) => value + 2000), more: [[0x0028_0103, 'US', 0]] };
  execFileSync(program, [...flags, save(unsigned), join(folder, 'coded')]);
  const errors = (await read(join(folder, 'coded'))).map((value, i) => Math.abs(value - 2000 - hu[i]));
  expect(Math.max(...errors)).toBe(tolerance);
});

describe('frames in several fragments', () => {
  const frames = () => [pixels, pixels.toReversed()].map((values) => encode('encodeJpegLs', values));
  const inTwo = (frame) => [frame.subarray(0, 100), frame.subarray(100)];
  const twoFrames = { syntax: '1.2.840.10008.1.2.4.80', more: [[0x0028_0008, 'IS', 2]] };
  const both = Float32Array.from([...hu, ...hu.toReversed()]);

  it('are told apart with a table of offsets, or without', async () => {
    const [fragments, [{ length }]] = [frames().flatMap(inTwo), frames()];
    expect(await read(save({ ...twoFrames, fragments }))).toEqual(both);
    expect(await read(save({ ...twoFrames, fragments, offsets: [0, 16 + length + (length % 2)] }))).toEqual(both);
  });

  it('may follow an extended offset table', async () => {
    const more = [...twoFrames.more, [0x7fe0_0001, 'OV', Buffer.alloc(16, 1)]];
    expect(await read(save({ ...twoFrames, more, fragments: frames() }))).toEqual(both);
  });
});

it('orders and rescales the frames of an enhanced file one by one', async () => {
  const frame = (z, slope) => [
    sequence(0x0020_9113, [[0x0020_0032, 'DS', 0, 0, z]]),
    sequence(0x0028_9145, [
      [0x0028_1052, 'DS', -1],
      [0x0028_1053, 'DS', slope],
    ]),
  ];
  const more = [[0x0028_0008, 'IS', 2], sequence(0x5200_9230, frame(9, 2), frame(3, 10))];
  expect([...(await read(save({ rows: 1, columns: 2, pixels: Int16Array.of(1, 2, 3, 4), more })))]).toEqual([
    29, 39, 1, 3,
  ]);
});

it('ignores the bits of a cell that are not stored, and reads float and colour pixels', async () => {
  const pair = { rows: 1, columns: 2 };
  const twelveBits = [
    [0x0028_0101, 'US', 12],
    [0x0028_0102, 'US', 11],
  ];
  expect([...(await read(save({ ...pair, pixels: Int16Array.of(0x0fff, 0x7001), more: twelveBits })))]).toEqual([
    -1025, -1023,
  ]);
  const float = [
    [0x0028_0100, 'US', 32],
    [0x7fe0_0008, 'OF', bytesOf(Float32Array.of(0.5, -2))],
  ];
  expect([...(await read(save({ ...pair, more: float })))]).toEqual([-1023.5, -1026]);
  const planes = [
    [0x0028_0002, 'US', 3],
    [0x0028_0004, 'CS', 'RGB'],
    [0x0028_0006, 'US', 1],
  ];
  expect([...(await read(save({ ...pair, pixels: Int16Array.of(1000, 0, 0, 0, 0, 1000), more: planes })))]).toEqual([
    299 - 1024,
    114 - 1024,
  ]);
});

it.each([
  ['1.2.840.10008.1.2.4.102', [Buffer.alloc(8)], 'MPEG or HEVC video'],
  ['1.2.840.113619.5.2', undefined, 'an unknown one, 1.2.840.113619.5.2'],
])('refuses %s by name', async (syntax, fragments, name) => {
  expect((await findImages([save({ syntax, fragments })])).setAside[0].reason).toContain(name);
});

it('keeps the values of 12-bit JPEG XL, which the codec stretches to 16', async () => {
  // Encoded by libjxl through Python's imagecodecs.
  const fragments = [Buffer.from('ff0a084018142d020804010048004b188b15c2296c5c02ac07c5ff0340fcdf2e', 'hex')];
  const more = [
    [0x0028_0101, 'US', 12],
    [0x0028_0103, 'US', 0],
    [0x0028_1052, 'DS', 0],
  ];
  const path = save({ rows: 2, columns: 3, syntax: '1.2.840.10008.1.2.4.110', fragments, more });
  expect([...(await read(path))]).toEqual([0, 1, 2047, 2048, 4094, 4095]);
});

it('reads 8-bit JPEG from a file that allocates 16 bits', async () => {
  const bytes = Uint8Array.from(pixels);
  const fragments = [encode('encodeJpeg', bytes)];
  const path = save({ syntax: '1.2.840.10008.1.2.4.70', fragments, more: [[0x0028_0103, 'US', 0]] });
  expect(await read(path)).toEqual(Float32Array.from(bytes, (value) => value - 1024));
});
