import { join } from 'node:path';
import { expect, it } from 'vitest';
import { findImages } from '../../../../engine/images/images.js';
import { dicomImage, put } from '../../../support/dicom-images.js';
import { scratchFolder } from '../../../support/folders.js';
import { readAll } from '../../../support/volumes.js';

/** Each image is `z` or `z:acquisition`, in the order of its instance number, which is also its pixel's value. */
it.each([
  [
    'two acquisitions',
    '0:1 2:1 4:1 0:2 2:2 4:2',
    [
      [0, 1, 2],
      [3, 4, 5],
    ],
  ],
  [
    'a second that goes back, and further',
    '0:1 2:1 6:2 4:2 2:2',
    [
      [0, 1],
      [4, 3, 2],
    ],
  ],
  [
    'a second that is shifted',
    '0:1 2:1 4:1 1:2 3:2',
    [
      [0, 1, 2],
      [3, 4],
    ],
  ],
  [
    'two without numbers',
    '0 2 4 0 2 4 6',
    [
      [0, 1, 2],
      [3, 4, 5, 6],
    ],
  ],
  [
    'two that advance side by side',
    '0 0 2 2 4 4',
    [
      [0, 2, 4],
      [1, 3, 5],
    ],
  ],
  [
    'two axial scans with a number for each turn',
    '0:1 1:1 2:2 3:2 0:3 1:3 2:4 3:4',
    [
      [0, 1, 2, 3],
      [4, 5, 6, 7],
    ],
  ],
  ['one axial scan', '0:1 1:1 2:2 3:2', [[0, 1, 2, 3]]],
  ['one scan whose positions were blanked', '0 0 0', [[0, 1, 2]]],
])('makes series of %s', async (_, images, expected) => {
  const folder = scratchFolder();
  for (const [index, image] of images.split(' ').entries()) {
    const [z, acquisition] = image.split(':').map(Number);
    const more = [[0x0020_0013, 'IS', index], ...(acquisition ? [[0x0020_0012, 'IS', acquisition]] : [])];
    put(
      join(folder, `${99 - index}`),
      dicomImage({ z, rows: 1, columns: 1, pixels: Int16Array.of(1024 + index), more }),
    );
  }
  const { series } = await findImages([folder]);
  expect(await Promise.all(series.map(async (each) => [...(await readAll(each)).data]))).toEqual(expected);
  expect(new Set(series.map(({ id }) => id)).size).toBe(expected.length);
});
