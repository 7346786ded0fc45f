/** Arrays that are stored page by page, and are read across their pages a few rows at a time. */
import { clamp } from '../../core/numbers.js';
import type { SliceSource } from './sources.js';
import { type Block, countOf, type Part, partOf, rowMajor, shapeOfPart, type StoredArray } from './stored-array.js';

/** How many values of an array may be kept between reads. */
export const KEPT_VALUES = 2 ** 25;

export interface Pages extends SliceSource {
  /** Some rows of one page, where that is cheaper than all of it. */
  readRows?(page: number, start: number, count: number): Promise<Float32Array>;
}

/** A part across the pages, which takes a pass over all of them. */
async function readAcross(pages: Pages, part: Part): Promise<Block> {
  const shape = shapeOfPart([pages.slices, pages.rows, pages.columns], part);
  const [, rows, columns] = shape;
  const [top, left] = part.axis === 1 ? [part.start, 0] : [0, part.start];
  const values = new Float32Array(countOf(shape));
  for (let page = 0; page < pages.slices; page++) {
    const band =
      (await pages.readRows?.(page, top, rows)) ?? (await pages.read(page, 1)).data.subarray(top * pages.columns);
    for (let row = 0; row < rows; row++) {
      const from = row * pages.columns + left;
      values.set(band.subarray(from, from + columns), (page * rows + row) * columns);
    }
  }
  return { values, offset: 0, strides: rowMajor(shape) };
}

/** `shape` may leave out the axis of a single page. */
export function pagedArray(name: string, shape: readonly number[], pages: Pages): StoredArray {
  let kept: { part: Part; block: Block } | undefined;
  const read = async (part?: Part): Promise<Block> => {
    if (!part || shape.length < 3) {
      return partOf({ values: (await pages.read(0, pages.slices)).data, offset: 0, strides: rowMajor(shape) }, part);
    }
    const { axis, start, count } = part;
    if (axis === 0) return { values: (await pages.read(start, count)).data, offset: 0, strides: rowMajor(shape) };
    if (kept?.part.axis !== axis || start < kept.part.start || start + count > kept.part.start + kept.part.count) {
      const wider = clamp(Math.floor((KEPT_VALUES * shape[axis]) / countOf(shape)), count, shape[axis]);
      const ahead = { axis, start: Math.min(start, shape[axis] - wider), count: wider };
      kept = { part: ahead, block: await readAcross(pages, ahead) };
    }
    return partOf(kept.block, { ...part, start: start - kept.part.start });
  };
  return { name, shape, read };
}
