import { expect, it } from 'vitest';
import { binPosition, parallelGeometry } from '../../../engine/core/geometry.js';
import { range } from '../../../engine/core/numbers.js';
import { binned } from '../../../engine/operators/binning.js';

it.each([2, 3, 4, 5])('puts a ray of %i joined bins at their mean position', (factor) => {
  const geometry = { ...parallelGeometry(8, 8, 1, 23), binSize: 0.7, axisOffset: -2.3 };
  const positions = (each) => range(each.bins).map((bin) => binPosition(each, bin));
  const coarse = binned(geometry, factor);
  const { data } = coarse.reduce({ slices: 1, rows: 1, columns: 23, data: Float32Array.from(positions(geometry)) });
  expect([...data]).toEqual(positions(coarse.geometry).map((position) => expect.closeTo(position, 5)));
});

it('leaves rays that were not measured out of the value', () => {
  const [data, weights] = [Float32Array.of(1, 9, 2, 4, 5, 7), Float32Array.of(2, 0, 1, 3, 0, 0)];
  const joined = binned(parallelGeometry(4, 4, 1, 6), 2).reduce({ slices: 1, rows: 1, columns: 6, data, weights });
  expect([...joined.data, ...joined.weights]).toEqual([1, 3, 6, 1, 2, 0]);
});
