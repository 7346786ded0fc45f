/** TIFF and BigTIFF through geotiff, a page at a time. */
import type { GeoTIFFImage } from 'geotiff';
import { limits } from '../core/limits.js';
import {
  assertUnpackedSize,
  type ByteSource,
  FileError,
  fileSource,
  parsing,
  readUpTo,
  subSource,
  truncated,
} from './bytes.js';
import { decodeNumbers, isNumberType, sizeOf } from './number-types.js';
import type { Picture } from './picture.js';
import { assertArrayShape, greyOf, sliceSource } from './slices.js';
import type { SliceSource } from './sources.js';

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

async function readPage(name: string, page: GeoTIFFImage): Promise<Float32Array> {
  const { blockDecoders } = await import('./tiff-blocks.js');
  const samples = await page.readRasters({ interleave: true, pool: blockDecoders(name, page) });
  const map = colourOf(page) === photometric.palette ? await page.fileDirectory.loadValue('ColorMap') : undefined;
  if (!map) return greyOf(samples, page.getSamplesPerPixel());
  const entries = map.length / 3;
  const colours = Array.from(map, (_, index) => map[(index % 3) * entries + Math.floor(index / 3)]);
  const greys = greyOf(colours, 3);
  return Float32Array.from(samples, (index) => greys[index]);
}

/** ImageJ gives a large stack one directory, counts the images in its description, and stores them end to end. */
async function imageJStack(source: ByteSource, page: GeoTIFFImage): Promise<SliceSource | undefined> {
  const description = String(await page.fileDirectory.loadValue('ImageDescription'));
  const slices = Number(/^ImageJ=[^]*^images=(\d+)/m.exec(description)?.[1] ?? 1);
  if (slices <= 1) return undefined;
  const shape = { slices, rows: page.getHeight(), columns: page.getWidth() };
  assertArrayShape(source.name, shape);
  const type = `${'uif'[page.getSampleFormat() - 1]}${page.getBitsPerSample() / 8}`;
  if (!isNumberType(type) || page.getSamplesPerPixel() > 1 || (page.fileDirectory.getValue('Compression') ?? 1) !== 1) {
    throw new FileError(source.name, `it has one page for ${slices} images. Save it as a plain grey stack.`);
  }
  const length = shape.rows * shape.columns * sizeOf(type);
  const pixels = subSource(
    source,
    Number(await page.fileDirectory.loadValueIndexed('StripOffsets', 0)),
    slices * length,
  );
  return sliceSource(
    shape,
    () => source.name,
    async (start, { slices: count, data }) => {
      data.set(decodeNumbers(await pixels.read(start * length, count * length), type, page.littleEndian));
    },
  );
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

    const stack = pages.length === 1 ? await imageJStack(source, first) : undefined;
    const slices =
      stack ??
      sliceSource(
        shape,
        () => name,
        async (start, { slices: count, data }) => {
          for (const [index, page] of pages.slice(start, start + count).entries()) {
            data.set(await parsing(name, 'TIFF', () => readPage(name, page)), index * shape.rows * shape.columns);
          }
        },
      );
    const bits = colourOf(first) === photometric.palette ? 16 : first.getBitsPerSample();
    const white = first.getSampleFormat() === unsignedInteger && bits <= 16 ? 2 ** bits - 1 : undefined;
    return { ...slices, white, whiteIsZero: colourOf(first) === photometric.whiteIsZero };
  });
}

/** Grey levels scaled to [0, 1]. Floats, and integers that are signed or long, are measurements and stay as they are. */
export async function openTiffPicture(source: ByteSource): Promise<Picture> {
  const { white, whiteIsZero, ...pages } = await openTiff(source);
  if (white === undefined) return { ...pages, units: 'arbitrary' };
  const read = async (start: number, count: number) => {
    const stack = await pages.read(start, count);
    return { ...stack, data: stack.data.map((value) => (whiteIsZero ? 1 - value / white : value / white)) };
  };
  return { ...pages, read, units: 'grey' };
}
