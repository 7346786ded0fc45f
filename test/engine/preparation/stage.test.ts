import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean, range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { subStack } from '../../../engine/core/stack.js';
import { openScan } from '../../../engine/scans/open-scan.js';
import { createScanFile } from '../../../engine/scans/scan-file.js';
import { scanOptionsSchema } from '../../../engine/scans/scan-options.js';
import { screenedCalibration } from '../../../engine/preparation/frames.js';
import { scratchFolder } from '../../support/folders.js';
import { beam, countsOf, phantoms, project, saveScan, saveTroubledScan, stepsTaken } from './scenes.js';

const folder = scratchFolder();
const open = saveTroubledScan(folder, beam({ axisOffset: 2.3 }), new Random(1));
const body = phantoms.body(new Random(1));

describe('a scan with every trouble', () => {
  it('reports each step with the option that turns it off', async () => {
    const scan = await open();
    const taken = stepsTaken(scan);
    expect(taken).toEqual(['badFrames', 'emptyViews', 'deadBins', 'zingers', 'rings', 'airLevel']);
    expect(scanOptionsSchema.keyof().options).toEqual(
      expect.arrayContaining(scan.preparation.map(({ option }) => option)),
    );
    const { data } = await scan.measurements.read(1, 1);
    for (const { option, summary } of scan.preparation.filter(({ name }) => taken.includes(name))) {
      expect(scan.notes.join()).toContain(summary);
      const without = await open({ [option]: 'off' });
      expect(without.preparation.find((step) => step.option === option)).toMatchObject({ mode: 'off', acted: false });
      expect((await without.measurements.read(1, 1)).data.every((value, ray) => value === data[ray])).toBe(false);
    }
  });

  it('gives no weight to just the rays that were filled in', async () => {
    const scan = await open();
    const { weights } = await scan.measurements.read(0, 1);
    const filled = range(weights.length).filter(
      (ray) => ray % 96 === 30 || Math.floor(ray / 96) === 17 || ray % 997 === 500,
    );
    expect(range(weights.length).filter((ray) => weights[ray] === 0)).toEqual(filled);
    expect(mean(weights.filter((weight) => weight > 0))).toBeCloseTo(1);
    expect(scan.countsPhotons).toBe(true);
  });

  it('treats a slice alike, however it is chosen or batched', async () => {
    const whole = await open();
    const all = await whole.measurements.read(0, 3);
    for (const slice of range(3)) {
      const one = await open({ slices: String(slice) });
      expect(one.geometry).toEqual(whole.geometry);
      expect(await one.measurements.read(0, 1)).toEqual(subStack(all, slice));
    }
    const fewer = await (await open({ slices: '1', keepViews: 60 })).measurements.read(0, 1);
    expect(fewer.data).toEqual(subStack(all, 1).data.filter((_, ray) => Math.floor(ray / 96) % 2 === 0));
  });

  // The hashes are of what Tomaid 0.1 read. Runs that it began compare their data with such hashes.
  it.each([
    [{ axisOffset: 2.3 }, {}, 'e52f9aa3946f615c'],
    [{ arc: 360, axisOffset: -30, fan: 'flat' }, { size: 50, keepViews: 40 }, '239c99589d6a2888'],
    [{}, { flats: undefined, values: 'intensities' }, '34d96ca6b8ae04a9'],
  ])('is read with --prepare basic as it always was: %j, %j', async (shape, options, recorded) => {
    const scan = await saveTroubledScan(folder, beam(shape), new Random(1))({ ...options, prepare: 'basic' });
    const { data, weights } = await scan.measurements.read(0, 3);
    const hash = createHash('sha256').update(data).update(JSON.stringify(scan.geometry)).digest('hex');
    expect([hash.slice(0, 16), weights, scan.objectWidth]).toEqual([recorded, undefined, undefined]);
  });
});

it('judges each row of a tall stack by itself, and is not stopped by a row that cannot be read', async () => {
  const [geometry, random] = [beam(), new Random(2)];
  const rows = range(12).map((row) =>
    countsOf(project(body, geometry), 2e4, random).map((count, ray) => {
      if (row === 1) return 0;
      return row === 4 && ray % 96 === 35 ? 0.85 * count : count;
    }),
  );
  const openRows = saveScan(folder, geometry, rows, new Float32Array(96).fill(2e4));
  const [striped, sound, all] = [await openRows({ slices: '4' }), await openRows({ slices: '5' }), await openRows()];
  expect([striped, sound].map(stepsTaken)).toEqual([['rings'], []]);
  expect(subStack(await all.measurements.read(2, 10), 2)).toEqual(await striped.measurements.read(0, 1));
  await expect(all.measurements.read(1, 1)).rejects.toThrow(/slice 1: most bins hold no usable reading/);
});

it('averages only sound flats and darks, even where most are not', () => {
  const random = new Random(3);
  const frames = (...levels) => ({
    slices: 1,
    rows: levels.length,
    columns: 64,
    data: Float32Array.from(range(64 * levels.length), (index) => random.poisson(levels[index >> 6])),
  });
  const flats = frames(100, 1e4, 100, 100, 0, 1e4, 5e3, 100, 1e4, 1e4, 100);
  flats.data[64 + 7] = 6e4;
  const { flat, dark, did } = screenedCalibration(flats, frames(100, 0, 1e4, 100, 100));
  expect(Math.max(...flat.map((reading) => Math.abs(reading - 1e4)))).toBeLessThan(250);
  expect(mean(dark) / 100).toBeCloseTo(1, 1);
  expect(did).toMatch(/7 of the 11 flat frames.*1 stray.*2 of the 5 dark frames \(1, 2\)/);
});

it('gives the width of the object only where the image is narrower', async () => {
  const openBody = saveScan(folder, beam(), [project([{ ...body[0], x: 0, y: 0, a: 0.7, b: 0.5 }], beam())]);
  expect((await openBody({ size: 40 })).objectWidth).toBeUndefined();
  expect((await openBody({ size: 80, pixelSize: 1 })).objectWidth).toBeUndefined();
  const { objectWidth } = await openBody({ size: 40, pixelSize: 1 });
  expect(objectWidth).toBeGreaterThan(0.7 * 96);
  expect(objectWidth).toBeLessThan(0.8 * 96);
});

it('warns of rows far from the middle of a cone, and of a long loss of the beam', async () => {
  const geometry = beam({ arc: 360, fan: 'flat', views: 60, bins: 32 });
  const row = project(body, geometry);
  const openCone = saveScan(folder, geometry, new Array(21).fill(row));
  expect((await openCone()).warnings.join()).toMatch(/cone beam, rows lie up to 8.88°.*--slices 8:13/);
  expect((await openCone({ slices: '8:13' })).warnings).toEqual([]);
  const lost = await saveScan(folder, geometry, [row.slice().fill(0, 32 * 10, 32 * 16)])();
  expect(lost.warnings.join()).toMatch(/empty over 30°/);
});

it("leaves Tomaid's own scans as they are, but for a step that is switched on", async () => {
  const [path, geometry] = [join(folder, 'own.npz'), beam()];
  const stack = { slices: 1, rows: 120, columns: 96, data: project(body, geometry).map((p) => p + 0.3) };
  const writer = await createScanFile(path, { slices: 1, rows: 96, columns: 96, geometry, hasTruth: false });
  await writer.append(stack);
  await writer.finish();
  const read = async (options) => (await openScan(path, options)).measurements.read(0, 1);
  expect(await read({})).toEqual(stack);
  expect((await read({ airLevel: 'on' })).data[0]).toBeCloseTo(0, 5);
  expect((await openScan(path, { size: 40, pixelSize: 1 })).objectWidth).toBe(96);
  expect((await openScan(path, { size: 40, pixelSize: 1, prepare: 'basic' })).objectWidth).toBeUndefined();
});

it('speaks up about a trouble that lies only in slices that it did not sample', async () => {
  const geometry = beam();
  const slices = range(12).map(() => project(body, geometry));
  slices[7].fill(0, 30 * 96, 31 * 96);
  slices[11] = project(
    body.map((shape) => ({ ...shape, a: 2 * shape.a, b: 2 * shape.b })),
    geometry,
  );
  const said = [];
  const openStack = saveScan(folder, geometry, slices);
  const scan = await openStack({}, { note: (text) => said.push(text), warn: (text) => said.push(`Warning: ${text}`) });
  expect([stepsTaken(scan), scan.warnings]).toEqual([[], []]);
  await scan.measurements.read(0, 12);
  await scan.measurements.read(0, 12);
  expect(said).toEqual([
    expect.stringMatching(/^Slice 7: Empty views.*--empty-views off/),
    expect.stringMatching(/^Warning: In slice 11.*--truncation on/),
  ]);
  expect(stepsTaken(await openStack({ slices: '11', truncation: 'on' }))).toEqual(['truncation']);
});
