/** A scan in which each view's line integrals tell which view it is, for readers that must put frames in order. */
import { expect } from 'vitest';
import { range } from '../../engine/core/numbers.js';
import { openArrayFile } from '../../engine/scans/measured/array-file.js';
import { openStoredScan } from '../../engine/scans/measured/stored-scan.js';
import { largestDifference } from './sinograms.js';

/** Python for frames of 3 × 16: `view(k)` is at 6k degrees, and holds 1000 + 10k + its row in its middle bins. */
export const framesInPython = `
import os, sys, numpy as np
os.chdir(sys.argv[1])
flat, dark = np.full((3, 16), 4000, 'u2'), np.full((3, 16), 100, 'u2')
def view(k):
    frame = flat.copy()
    frame[:, 4:12] = 1000 + 10 * k + np.arange(3)[:, None]
    return frame
views = np.stack([view(k) for k in range(30)])
`;

export const openStored = async (path, options = {}) => openStoredScan(await openArrayFile(path), options);

async function middleBins(frames) {
  const { data } = await frames.read(1, 2);
  return range(frames.views).map((view) => data[(frames.views + view) * 16 + 8]);
}

/** That these views were read, each at its own angle, with so many flats and darks. */
export async function expectViews(scan, { views = range(30), flats = 0, darks = 0 } = {}) {
  expect(await middleBins(scan.layout)).toEqual(views.map((view) => 1002 + 10 * view));
  expect(scan.angles).toHaveLength(views.length);
  expect(
    largestDifference(
      scan.angles,
      views.map((view) => (view * Math.PI) / 30),
    ),
  ).toBeLessThan(1e-6);
  expect(scan.flats ? await middleBins(scan.flats) : []).toEqual(new Array(flats).fill(4000));
  expect(scan.darks ? await middleBins(scan.darks) : []).toEqual(new Array(darks).fill(100));
}
