/** Arrays that are read through another: some of its frames, or its values times a factor. */
import { type Block, countOf, type Part, partOf, rowMajor, shapeOfPart, type StoredArray } from './stored-array.js';

/** Copies a block of this shape into `out`, where its first element goes to `start` and its axes have these strides. */
export function copyBlock(
  block: Block,
  shape: readonly number[],
  out: Float32Array,
  start = 0,
  strides = rowMajor(shape),
): void {
  const copy = (axis: number, from: number, to: number): void => {
    for (let index = 0; index < shape[axis]; index++, from += block.strides[axis], to += strides[axis]) {
      if (axis === shape.length - 1) out[to] = block.values[from];
      else copy(axis + 1, from, to);
    }
  };
  copy(0, block.offset, start);
}

/** The stretches of consecutive indices. */
export function runsOf(axis: number, indices: readonly number[]): Part[] {
  const starts = indices.flatMap((index, place) => (index === indices[place - 1] + 1 ? [] : [place]));
  return starts.map((place, run) => ({
    axis,
    start: indices[place],
    count: (starts[run + 1] ?? indices.length) - place,
  }));
}

/** Only some indices of one axis. Parts are read along another. */
export function pickedArray(array: StoredArray, axis: number, indices: readonly number[]): StoredArray {
  const picked = shapeOfPart(array.shape, { axis, start: 0, count: indices.length });
  const read = async (part?: Part): Promise<Block> => {
    const shape = shapeOfPart(picked, part);
    const [values, strides] = [new Float32Array(countOf(shape)), rowMajor(shape)];
    let whole: Block | undefined;
    let done = 0;
    for (const run of runsOf(axis, indices)) {
      const block =
        (await array.readCrossing?.(part ? [run, part] : [run])) ?? partOf((whole ??= await array.read(part)), run);
      copyBlock(block, shapeOfPart(shape, run), values, done * strides[axis], strides);
      done += run.count;
    }
    return { values, offset: 0, strides };
  };
  const { name, files } = array;
  return { name, shape: picked, files: files && axis === 0 ? indices.map((index) => files[index]) : files, read };
}

export function scaledArray(array: StoredArray, factor: number): StoredArray {
  const read = async (part?: Part): Promise<Block> => {
    const shape = shapeOfPart(array.shape, part);
    const values = new Float32Array(countOf(shape));
    copyBlock(await array.read(part), shape, values);
    return { values: values.map((value) => value * factor), offset: 0, strides: rowMajor(shape) };
  };
  return { name: array.name, shape: array.shape, files: array.files, read };
}
