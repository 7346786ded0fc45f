import { createStack, type Stack } from '../core/stack.js';

/** The central square of one slice. */
export function centreCrop({ rows, columns, data }: Stack, side: number): Stack {
  const [top, left] = [Math.floor((rows - side) / 2), Math.floor((columns - side) / 2)];
  const crop = createStack(1, side, side);
  for (let row = 0; row < side; row++) {
    const start = (top + row) * columns + left;
    crop.data.set(data.subarray(start, start + side), row * side);
  }
  return crop;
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
