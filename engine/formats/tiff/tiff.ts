/** TIFF and BigTIFF through geotiff, a page at a time. */
import type { GeoTIFFImage } from 'geotiff';
import { limits } from '../../core/limits.js';
import {
  assertUnpackedSize,
  type ByteSource,
  FileError,
  fileSource,
  parsing,
  readUpTo,
  truncated,
} from '../files/bytes.js';
import { decodeNumbers, isNumberType, type NumberType, sizeOf } from '../arrays/number-types.js';
import { parseTiffLabel } from './tiff-label.js';
import type { Picture, PictureOptions } from '../arrays/picture.js';
import { assertArrayShape, greyOf, pagedSource } from '../arrays/slices.js';
import type { SliceSource } from '../arrays/sources.js';

const photometric = { whiteIsZero: 0, blackIsZero: 1, rgb: 2, palette: 3 };
const unsignedInteger = 1;
/** It may be left out for one bit, which geotiff does not allow for. */
const bitsPerSampleTag = 258;

export const isTiff = (head: Buffer): boolean =>
  ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].includes(head.toString('latin1', 0, 4));

/** A slice for each page, with the values as stored. Colour becomes luma. */
export interface TiffPages extends SliceSource {
  /** The stored value of white, for unsigned integers of up to 16 bits. */
  readonly white?: number;
  readonly whiteIsZero: boolean;
  /** Such as `16-bit unsigned`. */
  readonly sampleType: string;
  /** The first page's `ImageDescription`. */
  readonly description: string;
  /** Some rows of one page. NaN and infinity are left in. */
  readRows(page: number, start: number, count: number): Promise<Float32Array>;
}

/** geotiff reads directories with a margin, which may pass the end of the file. */
const readMargin = 4096;

async function readPages(source: ByteSource): Promise<GeoTIFFImage[]> {
  const { GeoTIFF } = await import('geotiff');
  const fetchSlice = async ({ offset, length }: { offset: number; length: number }) => {
    if (offset + length > source.size + readMargin) throw truncated(source.name);
    assertUnpackedSize(source.name, length);
    return { offset, length, data: new Uint8Array(await readUpTo(source, offset, length)).buffer };
  };
  const tiff = await GeoTIFF.fromSource({
    fileSize: source.size,
    fetchSlice,
    fetch: (slices) => Promise.all(slices.map(async (slice) => (await fetchSlice(slice)).data)),
    close: async () => {},
  });
  tiff.parser.eager = true;
  const pages: GeoTIFFImage[] = [];
  const visited = new Set<number>();
  for (let offset = tiff.firstIFDOffset; offset !== 0;) {
    if (visited.has(offset)) throw new Error('its pages form a loop');
    if (offset >= source.size) throw truncated(source.name);
    if (visited.size > limits.slices) break;
    const page = await tiff.getImage(visited.size);
    visited.add(offset);
    if (!page.getBitsPerSample()) page.fileDirectory.actualizedFields.set(bitsPerSampleTag, [1]);
    const isThumbnail = Number(page.fileDirectory.getValue('NewSubfileType') ?? 0) & 1;
    if (!isThumbnail || pages.length === 0) pages.push(page);
    offset = page.fileDirectory.nextIFDByteOffset;
  }
  return pages;
}

const colourOf = (page: GeoTIFFImage) =>
  page.fileDirectory.getValue('PhotometricInterpretation') ?? photometric.blackIsZero;

const layoutOf = (page: GeoTIFFImage): string =>
  `${page.getHeight()} × ${page.getWidth()} of ${page.getBitsPerSample()} bits`;

async function checkPage(source: ByteSource, page: GeoTIFFImage): Promise<void> {
  const [rows, columns, channels] = [page.getHeight(), page.getWidth(), page.getSamplesPerPixel()];
  if (colourOf(page) > photometric.palette || !(channels >= 1 && channels <= 4)) {
    throw new FileError(source.name, 'its colours are not grey, RGB or a palette. Save it as a grey TIFF.');
  }
  assertArrayShape(source.name, { slices: 1, rows: page.getTileHeight(), columns: page.getTileWidth() });
  const block = page.isTiled ? 'Tile' : 'Strip';
  const offsets = Array.from((await page.fileDirectory.loadValue(`${block}Offsets`)) ?? [], Number);
  const lengths = Array.from((await page.fileDirectory.loadValue(`${block}ByteCounts`)) ?? [], Number);
  const planes = page.planarConfiguration === 2 ? channels : 1;
  const blocks = planes * Math.ceil(rows / page.getTileHeight()) * Math.ceil(columns / page.getTileWidth());
  if (!(offsets.length >= blocks)) throw new Error('a part of its pixels is missing');
  if (!offsets.every((offset, index) => offset + lengths[index] <= source.size)) throw truncated(source.name);
}

/** The type of a page's pixels, where they are stored as plain numbers. */
function plainTypeOf(page: GeoTIFFImage): NumberType | undefined {
  const type = `${'uif'[page.getSampleFormat() - 1]}${page.getBitsPerSample() / 8}`;
  const isPacked = (page.fileDirectory.getValue('Compression') ?? 1) !== 1;
  return isNumberType(type) && page.getSamplesPerPixel() === 1 && !isPacked ? type : undefined;
}

async function stripOffsets(page: GeoTIFFImage): Promise<number[]> {
  return Array.from((await page.fileDirectory.loadValue('StripOffsets')) ?? [], Number);
}

/** Rows of plain numbers that lie end to end from `offset` on. Only their own bytes are read. */
async function readPlainRows(
  source: ByteSource,
  page: GeoTIFFImage,
  type: NumberType,
  offset: number,
  start: number,
  count: number,
) {
  const rowBytes = page.getWidth() * sizeOf(type);
  const bytes = await source.read(offset + start * rowBytes, count * rowBytes);
  return new Float32Array(decodeNumbers(bytes, type, page.littleEndian));
}

async function readPageRows(
  source: ByteSource,
  page: GeoTIFFImage,
  start: number,
  count: number,
): Promise<Float32Array> {
  const type = plainTypeOf(page);
  const predicts = ((await page.fileDirectory.loadValue('Predictor')) ?? 1) !== 1;
  if (type && !page.isTiled && !predicts && colourOf(page) !== photometric.palette) {
    const offsets = await stripOffsets(page);
    const stripBytes = page.getTileHeight() * page.getWidth() * sizeOf(type);
    const isOnePiece = offsets.every((offset, strip) => offset === offsets[0] + strip * stripBytes);
    if (isOnePiece) return readPlainRows(source, page, type, offsets[0], start, count);
  }
  const { blockDecoders } = await import('./tiff-blocks.js');
  const window = [0, start, page.getWidth(), start + count];
  const samples = await page.readRasters({ window, interleave: true, pool: blockDecoders(source.name, page) });
  const map = colourOf(page) === photometric.palette ? await page.fileDirectory.loadValue('ColorMap') : undefined;
  if (!map) return greyOf(samples, page.getSamplesPerPixel());
  const entries = map.length / 3;
  const colours = Array.from(map, (_, index) => map[(index % 3) * entries + Math.floor(index / 3)]);
  const greys = greyOf(colours, 3);
  return Float32Array.from(samples, (index) => greys[index]);
}

/** ImageJ gives a large stack one directory, counts the images in its description, and stores them end to end. */
async function imageJStack(
  source: ByteSource,
  page: GeoTIFFImage,
  description: string,
): Promise<Pick<TiffPages, 'slices' | 'readRows'> | undefined> {
  const slices = Number(/^ImageJ=[^]*^images=(\d+)/m.exec(description)?.[1] ?? 1);
  if (slices <= 1) return undefined;
  const [rows, columns, type] = [page.getHeight(), page.getWidth(), plainTypeOf(page)];
  assertArrayShape(source.name, { slices, rows, columns });
  if (!type) throw new FileError(source.name, `it has one page for ${slices} images. Save it as a plain grey stack.`);
  const [offset] = await stripOffsets(page);
  if (!(offset + slices * rows * columns * sizeOf(type) <= source.size)) throw truncated(source.name);
  return {
    slices,
    readRows: (index, start, count) => readPlainRows(source, page, type, offset, index * rows + start, count),
  };
}

export async function openTiff(file: string | ByteSource): Promise<TiffPages> {
  const source = typeof file === 'string' ? await fileSource(file) : file;
  const { name } = source;
  return parsing(name, 'TIFF', async () => {
    const pages = await readPages(source);
    if (pages.length === 0) throw new Error('it has no pages');
    const [first] = pages;
    const shape = { slices: pages.length, rows: first.getHeight(), columns: first.getWidth() };
    assertArrayShape(name, shape);
    const odd = pages.find((page) => layoutOf(page) !== layoutOf(first));
    if (odd) throw new FileError(name, `its pages differ: ${layoutOf(first)} and ${layoutOf(odd)}. Save them apart.`);
    for (const page of pages) await checkPage(source, page);

    const description = String((await first.fileDirectory.loadValue('ImageDescription')) ?? '');
    const stack = pages.length === 1 ? await imageJStack(source, first, description) : undefined;
    const readRows: TiffPages['readRows'] =
      stack?.readRows ??
      ((page, start, count) => parsing(name, 'TIFF', () => readPageRows(source, pages[page], start, count)));
    const slices = pagedSource({ ...shape, slices: stack?.slices ?? pages.length }, () => name, readRows);
    const sampleType = `${first.getBitsPerSample()}-bit ${['unsigned', 'signed', 'float'][first.getSampleFormat() - 1]}`;
    const bits = colourOf(first) === photometric.palette ? 16 : first.getBitsPerSample();
    const white = first.getSampleFormat() === unsignedInteger && bits <= 16 ? 2 ** bits - 1 : undefined;
    return {
      ...slices,
      readRows,
      sampleType,
      description,
      white,
      whiteIsZero: colourOf(first) === photometric.whiteIsZero,
    };
  });
}

/** Grey levels scaled to [0, 1]. Floats, and integers that are signed or long, are measurements and stay as they are. */
export async function openTiffPicture(source: ByteSource, { asStored }: PictureOptions = {}): Promise<Picture> {
  const { white, whiteIsZero, description, slices, rows, columns, ...tiff } = await openTiff(source);
  const pages = { slices, rows, columns, read: tiff.read };
  if (white === undefined || asStored) return { ...pages, units: 'arbitrary', ...parseTiffLabel(description, slices) };
  const read = async (start: number, count: number) => {
    const stack = await pages.read(start, count);
    return { ...stack, data: stack.data.map((value) => (whiteIsZero ? 1 - value / white : value / white)) };
  };
  return { ...pages, read, units: 'grey', dividedBy: white };
}
