import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { mean, range, sum } from '../../../../engine/core/numbers.js';
import { Random } from '../../../../engine/core/random.js';
import { memorySource } from '../../../../engine/formats/files/bytes.js';
import { parseView } from '../../../../engine/scans/ct-pd/view.js';
import { openDicom } from '../../../../engine/formats/dicom/file.js';
import { describeScan, openScan } from '../../../../engine/scans/open-scan.js';
import { relativeError } from '../../../support/backends.js';
import { scratchFolder } from '../../../support/folders.js';
import { damage } from '../measured/damage.js';
import { reconstruct } from '../measured/reconstruct.js';
import { ge, phantom, siemens, viewFile, viewName, writeSeries } from './helical-scan.js';
import { sinogramOf, small, write } from './small-series.js';

const wildSpots = [0.008, -0.004].flatMap((dphi) => [
  { dphi, dz: 0, drho: 0 },
  { dphi, dz: -4, drho: 30 },
]);

/** Each voxel in HU at its patient coordinates: x to the patient's left, y to the back. */
async function voxelsOf(scan) {
  const { rows, columns, data } = await reconstruct(scan);
  const { positions, pixelSpacing } = scan.placement;
  return Array.from(data, (mu, index) => {
    const [x, y, z] = positions[Math.floor(index / (rows * columns))];
    const [row, column] = [Math.floor(index / columns) % rows, index % columns];
    return { at: [x + column * pixelSpacing[1], y + row * pixelSpacing[0], z], hu: 1000 * (mu / scan.water - 1) };
  });
}

const within = (voxels, centre, radius) =>
  voxels.filter(({ at }) => Math.hypot(...centre.map((value, axis) => at[axis] - value)) < radius);

describe('a phantom scanned as DICOM-CT-PD', () => {
  it.each([
    ['Siemens', siemens],
    [
      'Siemens, 2016 layout, both directions reversed',
      { ...siemens, oldLayout: true, turning: 1, feed: -23, z: [128, 72] },
    ],
    ['GE', ge],
    [
      'GE, rising, with its centre counted from the other end',
      { ...ge, feed: 39.375, z: [64, 138], tags: { 70311033: ['FL', [113.25, 8.5]] } },
    ],
    ['four far-flung focal spots on a flat detector', { ...siemens, spots: wildSpots, flat: true }],
    ['an axial scan', { ...siemens, rows: 24, central: [93.625, 13], feed: 0, z: [100] }],
  ])('has water at 0 HU and its inserts in place: %s', async (_, scanner) => {
    const zSign = scanner.manufacturer === 'SIEMENS' ? -1 : 1;
    const folder = writeSeries(scratchFolder(), scanner);
    const scan = await openScan(folder, { z: `${zSign * 86}:${zSign * 116}:2`, size: 100, pixelSize: 2.8 });
    const voxels = await voxelsOf(scan);
    for (const water of [
      [0, 0],
      [60, 40],
      [-50, 50],
      [20, -50],
    ]) {
      expect(Math.abs(mean(within(voxels, water, 10).map(({ hu }) => hu)))).toBeLessThan(10);
    }
    expect(Math.abs(mean(within(voxels, [0, 120], 10).map(({ hu }) => hu)) + 1000)).toBeLessThan(10);
    for (const { centre, radii, hu } of phantom.slice(1)) {
      const expected = [-centre[0], -centre[1], zSign * centre[2]];
      expect(mean(within(voxels, expected, 4).map((voxel) => voxel.hu)) / hu).toBeCloseTo(1, 1);
      const blob = within(voxels, expected, radii[0] + 6);
      const centroid = range(3).map(
        (axis) => sum(blob.map(({ at, hu }) => at[axis] * hu)) / sum(blob.map(({ hu }) => hu)),
      );
      // A Siemens pixel at full size is 1 mm; these are 2.8.
      expect(Math.hypot(...centroid.map((value, axis) => value - expected[axis]))).toBeLessThan(0.5);
    }
  });
});

describe("the patient's position", () => {
  const lying = (position, tags = {}, changes = {}) =>
    write({ ...changes, tags: { '00185100': position && ['CS', position], ...tags } });
  const [head, byGe] = [{ '00180015': ['CS', 'HEAD'] }, { manufacturer: ge.manufacturer }];

  // Seen from the table, the scanner's x points right, y up and z away. The patient's x is left, y back and z the head.
  it.each([
    ['HFS', (x, y, z) => [x, -y, z]],
    ['FFS', (x, y, z) => [-x, -y, -z]],
    ['HFP', (x, y, z) => [-x, y, z]],
    ['FFP', (x, y, z) => [x, y, -z]],
    ['HFDR', (x, y, z) => [y, x, z]],
    ['FFDR', (x, y, z) => [y, -x, -z]],
    ['HFDL', (x, y, z) => [-y, -x, z]],
    ['FFDL', (x, y, z) => [-y, x, -z]],
  ])('%s puts an insert at its patient coordinates', async (position, inPatient) => {
    const expected = inPatient(...phantom[1].centre);
    const scan = await openScan(lying(position), { z: String(expected[2]), thickness: 3 });
    const brightest = (await voxelsOf(scan)).reduce((most, voxel) => (voxel.hu > most.hu ? voxel : most));
    expect(within([brightest], expected, scan.geometry.pixelSize)).toHaveLength(1);
    expect(scan).toMatchObject({ study: { patientPosition: position }, warnings: [] });
  });

  it.each([
    ['none', [undefined], {}, -1, /no patient position.*feet first.*--patient-position/],
    ['none, of a head', [undefined, head], {}, 1, /no patient position.*head first/],
    ['an unknown one', ['LFS'], {}, -1, /unknown patient position LFS/],
    ['a head, feet first', ['FFS', head], {}, -1, /head was scanned feet first/],
    ['GE, feet first', ['FFS', {}, byGe], {}, 1, /GE's z.*--z-direction/],
    ['GE, head first', ['HFS', head, byGe], {}, 1, /^$/],
    ['none, and the option', [undefined], { patientPosition: 'HFS' }, 1, /^$/],
    ['one that the option overrules', ['HFS', head], { patientPosition: 'FFS' }, -1, /^$/],
    ['GE, and the direction', ['FFS', {}, byGe], { zDirection: 'negated' }, -1, /^$/],
    ['a direction that overrules', ['FFS'], { zDirection: 'same' }, 1, /^$/],
  ])('settles z, or warns: %s', async (_, series, options, sign, warning) => {
    const { placement, warnings } = await openScan(lying(...series), options);
    expect(Math.sign(placement.positions[0][2])).toBe(sign);
    expect(warnings.join()).toMatch(warning);
  });
});

describe('a DICOM-CT-PD series', () => {
  const original = write();
  const withView = (view, content) => {
    const folder = scratchFolder();
    cpSync(original, folder, { recursive: true });
    writeFileSync(join(folder, viewName(view)), content);
    return folder;
  };

  it('reads the same in every encoding, and under shuffled names', async () => {
    const expected = await sinogramOf(original);
    const order = new Random(1).shuffled(range(1000));
    const forms = [{ explicit: true }, { explicit: 'unknown' }, { rowMajor: true }, { oldLayout: true }];
    for (const folder of [...forms.map((form) => write(form)), write({}, (view) => `IM${order[view]}`)]) {
      writeFileSync(join(folder, 'parameters.txt'), 'not a view');
      expect(await sinogramOf(folder)).toEqual(expected);
    }
  });

  it('reports progress, and describes its slices, patient and shape', async () => {
    const reports = [];
    const scan = await openScan(original, {}, { progress: (_, done, total) => reports.push([done, total]) });
    expect(reports.length).toBeGreaterThan(5);
    expect(reports.at(-1)).toEqual([222, 222]);
    expect(scan.placement.positions.map(([, , z]) => z)).toEqual(range(19).map((slice) => -126 + 3 * slice));
    expect(scan).toMatchObject({ water: 0.0192, placement: { thickness: 3 }, study: { patientId: 'P001' } });
    expect(await describeScan(original)).toMatchObject({ format: 'DICOM-CT-PD', shape: [222, 46, 16] });
    const [all, last] = [await scan.measurements.read(0, 19), await scan.measurements.read(18, 1)];
    expect(all.data.subarray(-last.data.length)).toEqual(last.data);
  });

  it('reads only the turn of views around a slice', async () => {
    const folder = write();
    const scan = await openScan(folder, { z: '-100' });
    for (const name of readdirSync(folder).sort().toSpliced(79, 65)) rmSync(join(folder, name));
    expect((await scan.measurements.read(0, 1)).data).toEqual(await sinogramOf(original));
  });

  it('bridges a missing view and says so, but not a missing stretch', async () => {
    const folder = write();
    rmSync(join(folder, viewName(110)));
    expect((await openScan(folder)).notes.join()).toMatch(/1 view\(s\) are missing/);
    expect(relativeError(await sinogramOf(folder), await sinogramOf(original))).toBeLessThan(0.01);
    for (const view of range(50)) rmSync(join(folder, viewName(85 + view)), { force: true });
    await expect(sinogramOf(folder)).rejects.toThrow(/lacks views for the slice at z = -100/);
  });

  it('asks which of several series to read', async () => {
    const root = scratchFolder();
    cpSync(original, join(root, 'Full dose'), { recursive: true });
    writeSeries(join(root, 'Low dose'), { ...small, water: 0.02 });
    await expect(openScan(root)).rejects.toMatchObject({
      question: { option: 'dataset', choices: ['Full dose', 'Low dose'] },
    });
    expect((await openScan(root, { dataset: 'Low dose' })).water).toBe(0.02);
    writeSeries(
      join(root, 'Low dose'),
      { ...small, water: 0.03, tags: { 70331063: ['US', 2] } },
      (view) => `b${view}.dcm`,
    );
    const { question } = await openScan(root, { dataset: 'Low dose' }).catch((error) => error);
    expect((await openScan(root, { dataset: question.choices[1] })).water).toBe(0.03);
  });

  const tagged = (tags) => viewFile({ ...small, tags }, 40);
  it.each([
    ['truncated', viewFile(small, 40).subarray(0, -100), /truncated/],
    ['empty', '', /not a DICOM file/],
    ['without an angle', tagged({ 70311001: undefined }), /tag \(7031,1001\), focal centre angle, is missing/],
    ['without water', tagged({ 70411001: undefined }), /tag \(7041,1001\), attenuation of water, is missing/],
    ['with NaN', tagged({ 70311002: ['FL', NaN] }), /\(7031,1002\).*is not a number/],
    ['out of place', tagged({ 70311002: ['FL', 900] }), /does not follow on/],
    ['of another scanner', tagged({ 70311003: ['FL', 541] }), /differs from the other views/],
    ['a copy', viewFile(small, 39), /instance number 40/],
    ['without the logarithm', tagged({ 70391009: ['CS', 'NO'] }), /line integrals are needed/],
  ])('names a view that is %s', async (_, content, cause) => {
    const error = await openScan(withView(40, content)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(viewName(40));
    expect(error.message).toMatch(cause);
  });

  it('refuses slices that it does not cover, a lone view, and less than a turn', async () => {
    await expect(openScan(original, { z: '-100,100' })).rejects.toThrow(/100 is outside.*from -128.04 to -71.52 mm/);
    await expect(openScan(original, { z: '1:2:0' })).rejects.toThrow(/from:to:step/);
    await expect(openScan(join(original, viewName(0)))).rejects.toThrow(/Give its folder/);
    await expect(openScan(write({ views: 20 }))).rejects.toThrow(/only 20 views/);
  });

  it.each([false, true])('parses a damaged header or names its file (explicit VR: %s)', async (explicit) => {
    const random = new Random(5);
    const bytes = viewFile({ ...small, explicit }, 3);
    let refused = 0;
    for (let trial = 0; trial < 1000; trial++) {
      try {
        const source = memorySource('view.dcm', damage(bytes, random, bytes.length - 2 * 46 * 16));
        const { view } = parseView(await openDicom(source));
        expect([view.angle, view.z, view.slope].every(Number.isFinite)).toBe(true);
      } catch (error) {
        expect(error, error.stack).toBeInstanceOf(InputError);
        expect(error.message).toMatch(/^view.dcm: /);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(300);
  });
});
