/** Images side by side in one PNG, each under a caption. */
import { clamp } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { encodePng } from '../formats/pictures/encode-png.js';

/** A 3×5 font: five octal digits a letter, one for each row from the top. */
// prettier-ignore
const glyphs: Record<string, string> = {
  A: '25755', B: '65656', C: '34443', D: '65556', E: '74647', F: '74644', G: '34553', H: '55755', I: '72227', J: '11152',
  K: '55655', L: '44447', M: '57755', N: '65555', O: '25552', P: '65644', Q: '25573', R: '65655', S: '34216', T: '72222',
  U: '55557', V: '55552', W: '55775', X: '55255', Y: '55222', Z: '71247', '.': '00002', '-': '00700',
  0: '75557', 1: '26227', 2: '71747', 3: '71717', 4: '55711', 5: '74717', 6: '74757', 7: '71111', 8: '75757', 9: '75717',
};

const [gap, dot, captionHeight, leastSide] = [6, 3, 30, 320];

/** Small images are enlarged by a whole factor. `window` is the values shown as black and as white. */
export function encodeFigure(
  panes: readonly { caption: string; image: Stack }[],
  [black, white]: readonly [number, number],
): Uint8Array {
  const { rows, columns } = panes[0].image;
  const zoom = Math.ceil(leastSide / columns);
  const [width, height] = [gap + panes.length * (zoom * columns + gap), captionHeight + zoom * rows + gap];
  const data = new Uint8Array(width * height).fill(24);
  const fillSquare = (top: number, left: number, side: number, grey: number) => {
    for (let row = top; row < top + side; row++) data.fill(grey, row * width + left, row * width + left + side);
  };

  panes.forEach(({ caption, image }, pane) => {
    const left = gap + pane * (zoom * columns + gap);
    image.data.forEach((value, i) => {
      const grey = Math.round(255 * clamp((value - black) / (white - black), 0, 1));
      fillSquare(captionHeight + zoom * Math.floor(i / columns), left + zoom * (i % columns), zoom, grey);
    });
    [...caption.toUpperCase().slice(0, leastSide / (4 * dot))].forEach((letter, place) => {
      [...(glyphs[letter] ?? '')].forEach((bits, row) => {
        for (const column of [0, 1, 2])
          if (Number(bits) & (4 >> column)) fillSquare(8 + dot * row, left + dot * (4 * place + column), dot, 235);
      });
    });
  });
  return encodePng({ width, height, channels: 1, data });
}
