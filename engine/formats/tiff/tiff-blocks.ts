/**
 * Unpacks TIFF strips and tiles for geotiff. Its own decoders put no bound on their output, may never return from
 * damaged LZW, and undo predictors as if every file were little-endian.
 */
import { BaseDecoder, type GeoTIFFImage, type Pool } from 'geotiff';
import { FileError, inflate } from '../files/bytes.js';
import { swapBytes } from '../arrays/number-types.js';
import { unpackBits, unpackLzw } from '../files/unpack.js';

const predictors = { none: 1, integer: 2 };

function unpack(name: string, compression: number, packed: Uint8Array, size: number): Uint8Array {
  switch (compression) {
    case 1:
      return packed;
    case 5:
      return unpackLzw(packed, size);
    case 8:
    case 32946:
      return inflate(name, packed, size);
    case 32773:
      return unpackBits(packed, size);
    default:
      throw new FileError(
        name,
        `it uses TIFF compression ${compression}. Save it with none, LZW, deflate or PackBits.`,
      );
  }
}

export function blockDecoders(name: string, page: GeoTIFFImage): Pool {
  const size = page.getTileWidth() * page.getTileHeight() * page.getBytesPerPixel();
  const swap = (block: ArrayBufferLike) => swapBytes(Buffer.from(block), page.getSampleByteSize(0)).buffer;

  const bindParameters: Pool['bindParameters'] = (compression, parameters) => {
    const swapped = !page.littleEndian && parameters.predictor !== predictors.none;
    const decoder = new BaseDecoder(parameters);
    decoder.decodeBlock = (packed) => {
      const block = new Uint8Array(unpack(name, compression, new Uint8Array(packed), size)).buffer;
      return swapped && parameters.predictor === predictors.integer ? swap(block) : block;
    };
    return { decode: async (packed) => (swapped ? swap(await decoder.decode(packed)) : decoder.decode(packed)) };
  };
  return { bindParameters } as Pool;
}
