import { describe, expect, it } from 'vitest';
import { mean, sum } from '../../../../engine/core/numbers.js';
import { openScan } from '../../../../engine/scans/open-scan.js';
import { dataPath, hasData } from '../../../support/needs.js';
import { reconstruct } from './reconstruct.js';

const centreOf = ({ geometry }) => (geometry.bins - 1) / 2 + geometry.axisOffset;

/** A wrong centre leaves arcs of negative attenuation beside every edge. */
const negativeEnergy = ({ data }) => sum(data.map((value) => Math.min(value, 0) ** 2));

describe.skipIf(!hasData())('scans from real instruments', () => {
  const neutron = { axes: 'view,bin', arc: 360, bothEnds: true, openBeam: '0:30' };

  it.each([
    ['tomopy-tooth/tooth.h5', { slices: '0' }, 296],
    ['sarepy-neutron/sinogram_360_neutron_image.tif', neutron, 244.8],
  ])('finds the centre of %s, and reconstructs its mass', async (name, options, centre) => {
    const scan = await openScan(dataPath('measured', name), options);
    expect(Math.abs(centreOf(scan) - centre)).toBeLessThan(1);
    const image = await reconstruct(scan);
    const massOfAView = sum((await scan.measurements.read(0, 1)).data) / scan.geometry.angles.length;
    expect(sum(image.data) / massOfAView).toBeCloseTo(1, 1);
  });

  it("leaves fewer arcs in the tooth than the detector's middle does", async () => {
    const path = dataPath('measured/tomopy-tooth/tooth.h5');
    const found = await reconstruct(await openScan(path, { size: 160 }));
    const middle = await reconstruct(await openScan(path, { size: 160, centre: '319.5' }));
    expect(negativeEnergy(found)).toBeLessThan(0.5 * negativeEnergy(middle));
  });

  it("fills the neutron scan's two dead bins", async () => {
    const scan = await openScan(dataPath('measured/sarepy-neutron/sinogram_360_neutron_image.tif'), neutron);
    expect(scan.notes.join()).toMatch(/Dead bins.*: 314, 346\./);
  });

  it.each([
    ['ta_subsample73.mat', 61, 299],
    ['tb_subsample_90.mat', 181, 75],
    ['tc_subsample.mat', 61, 32],
  ])("opens Helsinki's %s with no options, and sees a disc of 70 mm", async (name, views, firstAngle) => {
    const scan = await openScan(dataPath('measured/htc2022', name));
    const { angles, bins, pixelSize, fan, axisOffset } = scan.geometry;
    expect([angles.length, bins, axisOffset, fan.detector]).toEqual([views, 560, 0, 'flat']);
    expect(angles[0]).toBeCloseTo((firstAngle * Math.PI) / 180);
    expect(scan.notes.join()).toMatch(/centre of rotation cannot be found/);
    const { data } = await scan.measurements.read(0, 1);
    const shadow = mean(data.map((value) => Number(value > 0.1))) * bins * pixelSize;
    expect(Math.abs(shadow - 70)).toBeLessThan(1);
  });
});
