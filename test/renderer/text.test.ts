import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openScan } from '../../engine/scans/open-scan.js';
import { duration, short } from '../../renderer/lib/format.js';
import { explain } from '../../renderer/lib/labels.js';
import { differingSettings, settingsOf } from '../../renderer/lib/run-settings.js';
import { groupsOf } from '../../renderer/lib/series.js';
import { put } from '../support/dicom-images.js';
import { scratchFolder } from '../support/folders.js';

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

it('names an option in a message as its field is labelled', () => {
  expect(explain({ message: 'Give --keep-views.' })).toBe('Give “Views to keep”.');
});

it('finds the settings in which runs differ, also where their short forms agree', () => {
  const runs = [
    { gamma: 0.100001, images: ['/a/x'], seed: 0, scan: { arc: 180 }, references: [] },
    { gamma: 0.100002, images: ['/b/x'], seed: 0, scan: { arc: 180 }, steps: 3 },
  ];
  expect(differingSettings(runs.map(settingsOf))).toEqual(['gamma', 'images', 'steps']);
});

it('groups single pictures by folder, and leaves stacks and patients apart', () => {
  const loose = (path, slices = 1) => ({ path, patient: path, slices });
  const series = [loose('/d/test/a.png'), loose('/d/test/b.png'), loose('C:\\d\\c.png'), loose('C:\\d\\e.png')];
  const groups = groupsOf([...series, loose('/d/test/stack.npy', 9), { path: '/d/1.dcm', patient: 'P', slices: 1 }]);
  expect(groups.map(({ name, series }) => `${name} ${series.length}`)).toEqual(['d 2', 'stack.npy 1', 'P 1', 'test 2']);
});

it("leaves out HDF5's own account of a damaged file", async () => {
  const signature = Buffer.from('894844460d0a1a0a', 'hex');
  const error = await openScan(put(join(scratchFolder(), 'cut.h5'), Buffer.concat([signature], 600))).catch((it) => it);
  expect(explain(error)).toMatch(/cut\.h5 cannot be read as HDF5\. [A-Z]/);
});
