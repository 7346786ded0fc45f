import { pixelIndex, type Expression } from '../backend/expression.js';
import { clamp } from '../core/numbers.js';
import { createStack, type Stack } from '../core/stack.js';

/** Some of an image's pixels. */
export interface Square {
  readonly top: number;
  readonly left: number;
  readonly side: number;
}

function cut({ slices, rows, columns, data }: Stack, top: number, left: number, height: number, width: number): Stack {
  const crop = createStack(slices, height, width);
  for (let row = 0; row < slices * height; row++) {
    const start = (Math.floor(row / height) * rows + top + (row % height)) * columns + left;
    crop.data.set(data.subarray(start, start + width), row * width);
  }
  return crop;
}

/** The middle of each slice. */
export function centreCrop(images: Stack, height: number, width = height): Stack {
  return cut(images, Math.floor((images.rows - height) / 2), Math.floor((images.columns - width) / 2), height, width);
}

export function cutSquare(images: Stack, { top, left, side }: Square): Stack {
  return cut(images, top, left, side, side);
}

/** Positive within `width` pixels of the edge of a square image. */
export function withinRim(side: number, width: number): Expression {
  const [down, across] = (['row', 'column'] as const).map((axis) =>
    pixelIndex(axis)
      .minus((side - 1) / 2)
      .squared(),
  );
  return down.atLeast(across).minus((side / 2 - width) ** 2);
}

/**
 * One slice in one of its eight orientations, which repeat. Those of consecutive numbers differ by a transposition, so
 * that any two slices already hold both directions. A slice that is not square is only flipped.
 */
export function turned({ rows, columns, data }: Stack, orientation: number): Stack {
  const [transposes, flipsColumns, flipsRows] = [1, 2, 4].map((bit) => (orientation & bit) !== 0);
  const result = createStack(1, rows, columns);
  for (let at = 0; at < result.data.length; at++) {
    const [row, column] = [Math.floor(at / columns), at % columns];
    const [down, across] = [flipsRows ? rows - 1 - row : row, flipsColumns ? columns - 1 - column : column];
    result.data[at] = transposes && rows === columns ? data[across * columns + down] : data[down * columns + across];
  }
  return result;
}

/** One slice's central square at another size. Each new pixel is the mean over the area that it covers. */
export function resizeSquare(image: Stack, side: number): Stack {
  const square = centreCrop(image, Math.min(image.rows, image.columns));
  return square.rows === side ? square : resizeRowsAndTurn(resizeRowsAndTurn(square, side), side);
}

/** Gives each row a new length, and transposes the result. */
function resizeRowsAndTurn({ rows, columns, data }: Stack, length: number): Stack {
  const turned = createStack(1, length, rows);
  const width = columns / length;
  for (let to = 0; to < length; to++) {
    const [left, right] = [to * width, (to + 1) * width];
    for (let from = Math.floor(left); from < Math.min(right, columns); from++) {
      const share = (Math.min(right, from + 1) - Math.max(left, from)) / width;
      for (let row = 0; row < rows; row++) turned.data[to * rows + row] += share * data[row * columns + from];
    }
  }
  return turned;
}

/** `[to, from]`: linear interpolation between the middles of pixels, for a line that keeps its length. */
export function interpolationMatrix(to: number, from: number): Stack {
  const matrix = createStack(1, to, from);
  for (let pixel = 0; pixel < to; pixel++) {
    const at = clamp(((pixel + 0.5) * from) / to - 0.5, 0, from - 1);
    const below = Math.floor(at);
    matrix.data[pixel * from + below] = 1 - (at - below);
    if (at > below) matrix.data[pixel * from + below + 1] = at - below;
  }
  return matrix;
}

/** Of one slice. */
export function transpose({ rows, columns, data }: Stack): Stack {
  const result = createStack(1, columns, rows);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) result.data[column * rows + row] = data[row * columns + column];
  }
  return result;
}
