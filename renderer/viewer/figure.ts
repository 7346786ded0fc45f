/** The panes as one picture for print: on white, lettered, with every pixel and the bars that give them meaning. */
import { download } from '../lib/download.js';
import { short } from '../lib/format.js';
import { coloursOf, paint } from './paint.js';
import { endsOf, extentOf, type GreyWindow, roundLength, unitOf } from './picture.js';
import type { PicturedPane } from './view.svelte.js';

type ShadedPane = PicturedPane & { readonly window: GreyWindow };

/** Smaller pictures are enlarged by a whole factor, so that the lettering is sharp. */
const leastSide = 512;

/** In pixels of the figure. No picture is shrunk in either direction. */
function sizeOf({ picture, kind }: ShadedPane, side: number): [width: number, height: number] {
  if (kind === 'sinogram') return [Math.max(side, picture.columns), Math.max(side, picture.rows)];
  const { width, height } = extentOf(picture);
  const [across, down] = [width / picture.columns, height / picture.rows];
  const columns = picture.columns * Math.max(across / down, 1);
  const drawn = Math.round(columns * Math.max(Math.floor(side / columns), 1));
  return [drawn, Math.round((drawn * height) / width)];
}

/** With the picture's top left corner at the origin. `em` is the height of the lettering. */
function drawPane(
  context: OffscreenCanvasRenderingContext2D,
  pane: ShadedPane,
  [w, h]: number[],
  em: number,
  label: string,
) {
  const { picture, kind, window, caption } = pane;
  const write = (text: string, x: number, y: number, font: string, room?: number) => {
    context.font = `${font} 'Inter Variable', sans-serif`;
    context.fillText(text, x, y, room);
  };
  context.imageSmoothingEnabled = false;
  context.drawImage(paint(picture, kind, window), 0, 0, w, h);

  const ramp = context.createLinearGradient(0, h, 0, 0);
  coloursOf(kind).forEach((colour, index, { length }) => ramp.addColorStop(index / (length - 1), colour));
  context.fillStyle = ramp;
  context.fillRect(w + 0.4 * em, 0, 0.6 * em, h);
  context.strokeRect(w + 0.4 * em, 0.5, 0.6 * em, h - 1);

  const [low, high] = endsOf(window);
  context.fillStyle = 'black';
  write(label, 0, -0.5 * em, `600 ${em}px`, w);
  write(caption ?? '', 0, h + 1.2 * em, `${0.85 * em}px`, w);
  write(`${short(high, 3)} ${unitOf(picture)}`, w + 1.3 * em, 0.7 * em, `${0.75 * em}px`);
  write(short(low, 3), w + 1.3 * em, h, `${0.75 * em}px`);
  if (kind === 'sinogram') return;

  const { width, unit } = extentOf(picture);
  const length = roundLength(width / 5);
  Object.assign(context, { fillStyle: 'white', textAlign: 'right', shadowColor: 'black', shadowBlur: em / 5 });
  context.fillRect(w - em / 2, h - em / 2, (-length * w) / width, -em / 6);
  write(`${short(length)} ${unit}`, w - em / 2, h - em, `${0.75 * em}px`);
}

export async function saveFigure(panes: readonly ShadedPane[], columns: number): Promise<void> {
  const widest = Math.max(...panes.map(({ kind, picture }) => (kind === 'sinogram' ? 1 : picture.columns)));
  const side = widest * Math.ceil(leastSide / widest);
  const sizes = panes.map((pane) => sizeOf(pane, side));
  const em = Math.round(side / 24);
  const [width, height] = [0, 1].map((axis) => Math.max(...sizes.map((size) => size[axis])) + [6, 4][axis] * em);

  const canvas = new OffscreenCanvas(em + columns * width, Math.ceil(panes.length / columns) * height);
  const context = canvas.getContext('2d');
  if (!context) return;
  context.fillStyle = 'white';
  context.fillRect(0, 0, canvas.width, canvas.height);
  for (const [index, pane] of panes.entries()) {
    const letter = panes.length > 1 ? `(${String.fromCharCode(97 + index)}) ` : '';
    context.save();
    context.translate(em + (index % columns) * width, 2 * em + Math.floor(index / columns) * height);
    drawPane(context, pane, sizes[index], em, letter + pane.title);
    context.restore();
  }
  download('figure.png', await canvas.convertToBlob());
}
