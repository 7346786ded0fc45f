import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean, range } from '../../../engine/core/numbers.js';
import { openScan } from '../../../engine/scans/open-scan.js';
import { reconstruct } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { readStack } from '../../support/jobs.js';
import { dataPath, hasData } from '../../support/needs.js';

const folder = scratchFolder();
const at = (name) => dataPath('awkward', name);
const values = 'line-integrals';
const tiffs = { arc: 180, flats: at('tiff_folder/flats'), darks: at('tiff_folder/darks') };

/** Of the first slice, with a peak of 0.04, inside the inscribed circle less two pixels. */
function psnr(image, { rows, data }) {
  const middle = (rows - 1) / 2;
  const inside = range(rows * rows).filter(
    (i) => Math.hypot((i % rows) - middle, Math.floor(i / rows) - middle) < rows / 2 - 2,
  );
  return 10 * Math.log10(0.04 ** 2 / mean(inside.map((i) => (image.data[i] - data[i]) ** 2)));
}

describe.skipIf(!hasData())('a phantom scanned with one trouble at a time', () => {
  it.each([
    ['dx.h5', 34, 36.7, {}],
    ['nxtomo.nxs', 33, 36, {}],
    ['tiff_folder/projections', 33, 36, tiffs],
    ['dx_lzf_packed.h5', 34, 36, {}],
    ['plain.npz', 37, 37, { values, angles: at('angles_with_index.csv') }],
    ['dx_blank_white_frames.h5', 33, 36, {}],
    ['dx_blank_views.h5', 33, 36, {}],
    ['dx_zingers.h5', 33, 36, {}],
    ['dx_rings.h5', 32, 34.5, {}],
    ['air_offset.npz', 32, 36, { values }],
    ['interior.npz', 16, 28, { values }],
    ['offset360.npz', 33, 36, { values, size: 128, pixelSize: 1 }],
    ['fine_detector.npz', 32, 37, { values, binSize: 0.25, size: 128 }],
  ])('gives from %s at least %d dB by FBP and %d dB by FoE', async (name, fbp, foe, options) => {
    const truth = await readStack(at(name === 'interior.npz' ? 'interior.truth.npy' : 'phantom.truth.npy'));
    for (const [regularizer, wanted] of Object.entries({ fbp, foe })) {
      const out = join(folder, `${name.replace('/', '-')}-${regularizer}.npy`);
      await reconstruct({ scan: at(name), out, regularizer, threads: 1, ...options });
      const found = psnr(await readStack(out), truth);
      expect.soft(found, regularizer).toBeGreaterThanOrEqual(wanted);
    }
  });

  it('has a grid that holds the object of the offset scan', async () => {
    const { geometry } = await openScan(at('offset360.npz'), { values });
    const { rows, data } = await readStack(at('phantom.truth.npy'));
    const reaches = range(data.length)
      .filter((i) => data[i] > 0)
      .map((i) => Math.hypot((i % rows) - 63.5, Math.floor(i / rows) - 63.5));
    expect((geometry.rows * geometry.pixelSize) / 2).toBeGreaterThan(Math.max(...reaches));
  });

  it.each([
    ['vds_part_missing/scan.h5', 'part2.h5'],
    ['link_missing.h5', 'detector_frames.h5'],
  ])('is refused as %s, for want of %s', async (name, absent) => {
    await expect(reconstruct({ scan: at(name), out: join(folder, 'refused.npy') })).rejects.toThrow(absent);
  });
});
