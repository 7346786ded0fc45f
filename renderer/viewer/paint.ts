/** From values to colours. */
import type { Picture } from '../../main/protocol.js';
import type { GreyWindow } from './picture.js';
import type { PaneKind } from './view.svelte.js';

type Ramp = readonly (readonly [red: number, green: number, blue: number])[];

const grey: Ramp = [
  [0, 0, 0],
  [255, 255, 255],
];

/** Λ is in colour, so that nobody takes it for an image. The lightness rises evenly. */
const night: Ramp = [
  [18, 10, 62],
  [44, 84, 142],
  [30, 150, 140],
  [122, 206, 92],
  [252, 238, 96],
];

const rampOf = (kind: PaneKind) => (kind === 'guidance' ? night : grey);

/** From the low end of the window to the high one, as CSS colours. */
export const coloursOf = (kind: PaneKind) => rampOf(kind).map((colour) => `rgb(${colour.join(' ')})`);

/** 256 opaque colours, each as the word that it is in an ImageData. */
function tableOf(ramp: Ramp): Uint32Array {
  const bytes = new Uint8ClampedArray(4 * 256).fill(255);
  for (let shade = 0; shade < 256; shade++) {
    const place = (shade / 255) * (ramp.length - 1);
    const stop = Math.min(Math.floor(place), ramp.length - 2);
    const colour = ramp[stop].map((from, channel) => from + (place - stop) * (ramp[stop + 1][channel] - from));
    bytes.set(colour, 4 * shade);
  }
  return new Uint32Array(bytes.buffer);
}

/** With a pixel for each of the picture's. */
export function paint({ data, rows, columns }: Picture, kind: PaneKind, { level, width }: GreyWindow): OffscreenCanvas {
  const image = new ImageData(columns, rows);
  const [pixels, table, black] = [new Uint32Array(image.data.buffer), tableOf(rampOf(kind)), level - width / 2];
  for (let i = 0; i < data.length; i++) {
    pixels[i] = table[Math.min(Math.max(Math.round(((data[i] - black) * 255) / width), 0), 255)];
  }
  const canvas = new OffscreenCanvas(columns, rows);
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  return canvas;
}
