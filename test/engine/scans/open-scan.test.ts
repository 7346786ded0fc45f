import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { AmbiguousInputError } from '../../../engine/core/errors.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import { describeScan, openScan } from '../../../engine/scans/open-scan.js';
import { createScanFile } from '../../../engine/scans/scan-file.js';
import { scanOptionsSchema } from '../../../engine/scans/scan-options.js';
import { scratchFolder } from '../../support/folders.js';
import { anglesOver, discSinogram, largestDifference } from '../../support/sinograms.js';

const folder = scratchFolder();
const [views, bins] = [60, 80];
const geometry = {
  rows: 40,
  columns: 40,
  pixelSize: 2,
  angles: anglesOver(views, 180),
  bins,
  binSize: 1,
  axisOffset: 3,
};
const sinogram = discSinogram(geometry, 36);
const plain = { axes: 'view,bin', arc: 180, values: 'line-integrals' };

function save(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const firstSlice = async (path, options) => (await (await openScan(path, options)).measurements.read(0, 1)).data;
const bare = save('bare.npy', encodeNpy(sinogram, [views, bins]));

describe('a bare array', () => {
  async function questionsUntilOpen(given, answers) {
    const options = { ...given };
    const asked = [];
    for (;;) {
      const error = await openScan(bare, options).catch((thrown) => thrown);
      if (!(error instanceof Error)) return asked;
      expect(error).toBeInstanceOf(AmbiguousInputError);
      const { option } = error.question;
      expect(error.message).toContain(`--${option.replace(/[A-Z]/, '-$&').toLowerCase()}`);
      expect(asked).not.toContain(option);
      asked.push(option);
      options[option] = answers[option];
    }
  }

  it('is asked about until nothing is left to guess', async () => {
    expect(await questionsUntilOpen({}, plain)).toEqual(['axes', 'arc', 'values']);
    const fan = { sourceDistance: 200, detectorDistance: 400, binSize: 1, detector: 'flat' };
    expect(await questionsUntilOpen({ ...plain, beam: 'fan' }, fan)).toEqual(Object.keys(fan));
  });

  it('takes its axes from the number of angles, and their unit only from what is stated', async () => {
    const angles = save('angles.npy', encodeNpy(Float64Array.from(geometry.angles)));
    expect(await questionsUntilOpen({ angles }, { ...plain, angleUnit: 'radians' })).toEqual(['angleUnit', 'values']);
    const text = save('angles.txt', `degrees\n${geometry.angles.map((_, view) => 3 * view).join('\n')}`);
    const scan = await openScan(bare, { angles: text, values: 'line-integrals' });
    expect(largestDifference(scan.geometry.angles, geometry.angles)).toBeLessThan(1e-12);
  });

  it('has its centre found, unless one is given', async () => {
    const scan = await openScan(bare, plain);
    expect(scan.geometry.axisOffset).toBeCloseTo(3, 0);
    expect(scan.notes.join()).toMatch(/Found the centre of rotation at bin 42\./);
    const options = scanOptionsSchema.parse({ ...plain, centre: 30.5 });
    expect((await openScan(bare, options)).geometry.axisOffset).toBe(-9);
    const limited = await openScan(bare, { ...plain, arc: 90 });
    expect(limited.geometry.axisOffset).toBe(0);
    expect(limited.notes.join()).toMatch(/cannot be found.*the middle/);
  });

  it.each([
    [{ centre: '80' }, /off the detector/],
    [{ slices: '0:2' }, /not within 0:1/],
    [{ keepViews: 61 }, /only 60 views/],
    [{ z: '3' }, /--z does not apply/],
    [{ angles: 'a.txt' }, /--arc or --angles, not both/],
    [{ arc: undefined, angles: save('three.txt', '1 2 3') }, /60 views, but there are 3 angles/],
    [{ arc: undefined, angles: join(folder, 'absent.txt') }, /absent.txt: there is no such file/],
    [{ axes: 'slice,view,bin' }, /does not fit/],
    [{ openBeam: '0:5' }, /for intensities/],
    [{ values: 'intensities', openBeam: '70:90' }, /within 0:80/],
    [{ values: 'intensities', flats: save('short.npy', encodeNpy(new Float32Array(7))) }, /do not fit/],
    [
      { sourceDistance: 400, detectorDistance: 150, binSize: 1, detector: 'flat' },
      /from the source, not from the axis/,
    ],
  ])('refuses %j', async (options, message) => {
    await expect(openScan(bare, { ...plain, ...options })).rejects.toThrow(message);
  });

  it('names the place of a stray NaN', async () => {
    const path = save('nan.npy', encodeNpy(sinogram.with(2 * bins + 5, NaN), [views, bins]));
    await expect(openScan(path, plain)).rejects.toThrow(/slice 0, view 2, bin 5: the line integral is NaN/);
  });
});

describe('intensities', () => {
  const options = { ...plain, values: 'intensities' };
  const intensities = (name, reading) => {
    const readings = sinogram.map((p, index) => reading(Math.exp(-p), index % bins, Math.floor(index / bins)));
    return save(name, encodeNpy(readings, [views, bins]));
  };

  it('are corrected by flats and darks from other files, with a dead bin filled', async () => {
    const gain = (bin) => (bin === 40 ? 0 : 900 + 100 * Math.sin(bin));
    const path = intensities('raw.npy', (share, bin) => bin + gain(bin) * share);
    const flatFrames = Float32Array.from({ length: 2 * bins }, (_, index) => (index % bins) + gain(index % bins));
    const flats = save('flats.npy', encodeNpy(flatFrames, [2, bins]));
    const darks = save('darks.npy', encodeNpy(Float32Array.from({ length: bins }, (_, bin) => bin)));
    const mended = sinogram.map((p, index) =>
      index % bins === 40 ? (sinogram[index - 1] + sinogram[index + 1]) / 2 : p,
    );
    expect(largestDifference(await firstSlice(path, { ...options, flats, darks }), mended)).toBeLessThan(1e-5);
    expect((await openScan(path, { ...options, flats, darks })).notes.join()).toMatch(/Dead bins.*: 40\./);
  });

  it('follow a drifting source through the open beam', async () => {
    const path = intensities('drift.npy', (share, _, view) => (1000 + 5 * view) * share);
    expect(largestDifference(await firstSlice(path, { ...options, openBeam: '0:6' }), sinogram)).toBeLessThan(1e-5);
  });

  it('fall back on the brightest bins, and cap rays that no photon got through', async () => {
    const path = intensities('starved.npy', (share) => (share < Math.exp(-0.55) ? 0 : 1000 * share));
    const capped = sinogram.map((p) => Math.min(p, 0.55));
    expect(largestDifference(await firstSlice(path, options), capped)).toBeLessThan(1e-3);
  });
});

describe('a Tomaid scan', () => {
  const path = join(folder, 'own.npz');
  const positions = [0, 1, 2, 3].map((slice) => [-39, -39, 5 * slice]);
  beforeAll(async () => {
    const placement = { pixelSpacing: [2, 2], orientation: [1, 0, 0, 0, 1, 0], positions };
    const image = { slices: 1, rows: 40, columns: 40 };
    const writer = await createScanFile(path, { ...image, slices: 4, geometry, placement, hasTruth: true });
    for (const slice of positions.keys()) {
      const data = sinogram.map((p) => p * (slice + 1));
      const truth = { ...image, data: new Float32Array(1600).fill(slice) };
      await writer.append({ slices: 1, rows: views, columns: bins, data }, truth);
    }
    await writer.finish();
  });

  it('keeps its own geometry, and refuses options that it would ignore', async () => {
    expect((await openScan(path)).geometry).toEqual(geometry);
    expect(await describeScan(path)).toMatchObject({ shape: [4, views, bins] });
    await expect(openScan(path, { binSize: 2 })).rejects.toThrow(/--bin-size does not apply/);
  });

  it('narrows measurements, truth and positions alike', async () => {
    const scan = await openScan(path, { slices: '1::2', keepViews: 15 });
    expect(scan.geometry.angles).toEqual(geometry.angles.filter((_, view) => view % 4 === 0));
    const kept = sinogram.filter((_, index) => Math.floor(index / bins) % 4 === 0);
    expect((await scan.measurements.read(1, 1)).data).toEqual(kept.map((p) => 4 * p));
    expect((await scan.truth.read(0, 2)).data.filter((_, index) => index % 1600 === 0)).toEqual(Float32Array.of(1, 3));
    expect(scan.placement.positions).toEqual([positions[1], positions[3]]);
  });

  it('keeps its field of view on another grid, and its truth only on the same', async () => {
    const finer = await openScan(path, { size: 80 });
    expect(finer.geometry).toMatchObject({ rows: 80, columns: 80, pixelSize: 1 });
    expect(finer.placement.pixelSpacing).toEqual([1, 1]);
    expect(finer.placement.positions[1]).toEqual([-39.5, -39.5, 5]);
    expect(finer.truth).toBeUndefined();
    expect((await openScan(path, { pixelSize: 4 })).geometry.rows).toBe(20);
    expect((await openScan(path, { size: 40 })).truth).toBeDefined();
  });
});

it('refuses what is no scan', async () => {
  const text = save('notes.txt', 'hello');
  await expect(openScan(text)).rejects.toThrow(/not a scan in a format that we read/);
  await expect(openScan(folder)).rejects.toThrow(/no DICOM-CT-PD projections/);
  expect([await describeScan(text), await describeScan(folder)]).toEqual([undefined, undefined]);
});
