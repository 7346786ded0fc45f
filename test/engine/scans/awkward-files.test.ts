/** The awkward cases whose trouble lies in reading them. */
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean, range } from '../../../engine/core/numbers.js';
import { findImages } from '../../../engine/images/images.js';
import { openScan } from '../../../engine/scans/open-scan.js';
import { reconstruct } from '../../../engine/jobs/reconstruction/reconstruct.js';
import { scratchFolder } from '../../support/folders.js';
import { readStack } from '../../support/jobs.js';
import { dataPath, hasData } from '../../support/needs.js';
import { anglesOver, largestDifference } from '../../support/sinograms.js';
import { readAll } from '../../support/volumes.js';

const at = (name) => dataPath('awkward', name);

/** With a peak of 0.04, inside the inscribed circle less two pixels. */
async function psnr(path) {
  const [image, truth] = [await readStack(path), await readStack(at('phantom.truth.npy'))];
  const inside = range(128 * 128).filter((index) => Math.hypot((index % 128) - 63.5, (index >> 7) - 63.5) < 62);
  return 10 * Math.log10(0.04 ** 2 / mean(inside.map((index) => (image.data[index] - truth.data[index]) ** 2)));
}

describe.skipIf(!hasData())('awkward files', () => {
  it.each([
    ['nxtomo.nxs', {}, 33, 36],
    ['tiff_folder/projections', { arc: 180, flats: at('tiff_folder/flats'), darks: at('tiff_folder/darks') }, 33, 36],
    ['dx_lzf_packed.h5', {}, 34, 36],
    ['plain.npz', { angles: at('angles_with_index.csv'), values: 'line-integrals' as const }, 37, 37],
  ])('reconstructs %s', async (name, options, fbp, foe) => {
    for (const [regularizer, wanted] of Object.entries({ fbp, foe })) {
      const out = join(scratchFolder(), 'out.npy');
      await reconstruct({ scan: at(name), out, regularizer, ...options });
      expect(await psnr(out)).toBeGreaterThan(wanted);
    }
  });

  it.each([
    ['awkward/vds_part_missing/scan.h5', 'part2.h5'],
    ['awkward/link_missing.h5', 'detector_frames.h5'],
    ['measured/savu/24888.nxs', 'pco1-24888.hdf'],
  ])('refuses %s, naming %s', async (name, absent) => {
    await expect(openScan(dataPath(name))).rejects.toThrow(`${absent}, which is absent`);
  });

  it("finds Savu's views, flat and dark, and the 91 of its 111 angles that are the views'", async () => {
    const options = { angles: dataPath('measured/savu/angles.txt'), angleUnit: 'degrees' as const };
    const { geometry } = await openScan(dataPath('measured/savu'), options);
    expect(geometry.angles).toHaveLength(91);
    expect(largestDifference(geometry.angles, anglesOver(91, 182, -88.2))).toBeLessThan(1e-4);
  });

  it('knows that the angles of the dendrites are radians', async () => {
    const path = dataPath('measured/tomobar-dendrites/RealDataDend.mat');
    const { angles } = (await openScan(path, { values: 'line-integrals', centre: '627' })).geometry;
    expect(angles[359] - angles[0]).toBeCloseTo(Math.PI, 1);
  });

  it.each(['volume.nii.gz', 'volume.nrrd'])('reads %s', async (name) => {
    const [series] = (await findImages([at(name)])).series;
    expect(await readAll(series)).toEqual(await readStack(at('volume_hu.truth.npy')));
  });

  it('finds two slices in LoDoPaB, and two series of three in two passes', async () => {
    const { series } = await findImages([at('two_passes'), at('lodopab_ground_truth.hdf5')]);
    expect(series.map(({ slices }) => slices)).toEqual([3, 3, 2]);
  });
});
