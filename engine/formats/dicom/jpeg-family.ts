/**
 * JPEG (8 to 16 bits, lossy and lossless), JPEG-LS, JPEG 2000, HTJ2K and JPEG XL, through the WebAssembly builds of
 * their usual libraries in dcmjs-codecs. That package is loaded at the first frame that needs it, and finds its
 * `.wasm` file beside itself, so a bundler must leave it external.
 */
import type * as Library from 'dcmjs-codecs';
import { memorySource } from '../files/bytes.js';
import { readJpegHeader } from '../pictures/jpeg.js';
import type { Codec } from './layout.js';
import { jpeg2000Size, jpegXlSize, type StreamSize } from './stream-size.js';

let loading: ReturnType<typeof load> | undefined;

async function load(): Promise<Pick<typeof Library, 'Context' | 'NativeCodecs'>> {
  const { default: library } = await import('dcmjs-codecs');
  // The codecs print their complaints as well as throwing them.
  library.log.disableAll();
  await library.NativeCodecs.initializeAsync();
  return library;
}

type Decoder = Extract<keyof typeof Library.NativeCodecs, `decode${string}`>;

/** libjxl stretches samples to fill their cell, so that 12 bits of ones become 16. This undoes it exactly, in place. */
function unstretch(bytes: Uint8Array, bits: number, cellBytes: number): void {
  const cells = cellBytes === 1 ? bytes : new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length / 2);
  const factor = (2 ** bits - 1) / (2 ** (8 * cellBytes) - 1);
  for (let i = 0; i < cells.length; i++) cells[i] = Math.round(factor * cells[i]);
}

function codec(decoder: Decoder, sizeIn: (frame: Buffer, path: string) => StreamSize | Promise<StreamSize>): Codec {
  return async (frame, layout, path) => {
    const { rows, columns, channels = layout.channels, bits } = await sizeIn(frame, path);
    if (rows !== layout.rows || columns !== layout.columns || channels !== layout.channels) {
      throw new Error(`a frame of ${rows} × ${columns} × ${channels} is not the size that the header gives`);
    }
    const { Context, NativeCodecs } = await (loading ??= load());
    const signed = layout.type.startsWith('i');
    // Samples come out in the smallest cell that holds the stream's bits, whatever the header allocates.
    const cellBytes = bits <= 8 ? 1 : bits <= 16 ? 2 : 4;
    const type = `${signed ? 'i' : 'u'}${cellBytes}` as const;
    const context = new Context({
      width: columns,
      height: rows,
      samplesPerPixel: channels,
      bitsAllocated: 8 * cellBytes,
      bitsStored: Math.min(layout.bitsStored, 8 * cellBytes),
      pixelRepresentation: Number(signed),
      planarConfiguration: 0,
      photometricInterpretation: channels === 1 ? 'MONOCHROME2' : layout.photometric,
      encodedBuffer: frame,
    });
    try {
      const bytes = NativeCodecs[decoder](context, { convertColorspaceToRgb: false }).getDecodedBuffer() ?? Buffer.of();
      if (decoder === 'decodeJpegXl') unstretch(bytes, bits, cellBytes);
      // Only JPEG leaves YBR as it is. The others' colour transforms are undone in decoding.
      const photometric = /^YBR_[IR]CT$/.test(layout.photometric) ? 'RGB' : layout.photometric;
      return { bytes, type, photometric, planar: false, highBit: layout.bitsStored - 1 };
    } catch (error) {
      // An error leaves the module's memory in an unknown state, so the next frame gets a new one.
      loading = undefined;
      throw error;
    }
  };
}

const jpegSize = (frame: Buffer, path: string) => readJpegHeader(memorySource(path, frame));

export const jpeg = codec('decodeJpeg', jpegSize);
export const jpegLs = codec('decodeJpegLs', jpegSize);
export const jpeg2000 = codec('decodeJpeg2000', jpeg2000Size);
export const jpeg2000HighThroughput = codec('decodeHtJpeg2000', jpeg2000Size);
export const jpegXl = codec('decodeJpegXl', jpegXlSize);
