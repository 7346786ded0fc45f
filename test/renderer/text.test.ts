import { expect, it } from 'vitest';

import { duration, explain, short } from '../../renderer/lib/format.js';

it('shortens numbers and times', () => {
  expect([0, 0.123456, -2.5e-7, 123456.7, 3e9, NaN].map((value) => short(value))).toEqual([
    '0',
    '0.1235',
    '−2.5e−7',
    '123457',
    '3e9',
    '–',
  ]);
  expect([12.4, 300, 7500].map(duration)).toEqual(['12 s', '5 min', '2 h 5 min']);
});

it('names options by their labels, and leaves paths alone', () => {
  expect(explain({ message: '/a--b/c: give --bin-size.' })).toBe('/a--b/c: give “Bin size”.');
});
