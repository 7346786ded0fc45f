import { describe, expect, it } from 'vitest';
import {
  contrastToNoise,
  fullWindow,
  histogram,
  inHounsfield,
  lineProfile,
  percentileWindow,
  pixelAt,
  regionStatistics,
  roundLength,
  sectionOf,
  valueText,
} from '../../renderer/viewer/picture.js';
import { presets } from '../../renderer/viewer/presets.js';

/** The value of a pixel is its column plus 1000 times its row. */
const ramp = {
  rows: 100,
  columns: 200,
  units: 'arbitrary',
  data: Float32Array.from({ length: 20_000 }, (_, i) => (i % 200) + 1000 * Math.floor(i / 200)),
};
const centreOf = (row, column) => ({ x: (column + 0.5) / 200, y: (row + 0.5) / 100 });

describe('measuring', () => {
  it('finds the pixel under a place, and none outside', () => {
    expect(pixelAt(ramp, centreOf(7, 150))).toEqual({ row: 7, column: 150, value: 7150 });
    expect(pixelAt(ramp, { x: 1, y: 0.5 })).toBeUndefined();
  });

  it('samples a line once a pixel', () => {
    const profile = lineProfile(ramp, centreOf(3, 10), { ...centreOf(3, 13), x: 13.7 / 200 });
    expect(profile).toEqual([0, 1, 2, 3].map((x) => ({ x, y: 3010 + x })));
  });

  it('gives the mean and SD of a ramp over a disc: its centre, and half its radius times the slope', () => {
    const { pixels, mean, deviation } = regionStatistics(ramp, centreOf(90, 140), centreOf(10, 60));
    expect(pixels / (Math.PI * 40 ** 2)).toBeCloseTo(1, 1);
    expect(mean / 50_100).toBeCloseTo(1, 3);
    expect(deviation / 20_000).toBeCloseTo(1, 2);
  });

  it('has no statistics for a click', () => {
    expect(regionStatistics(ramp, centreOf(5, 5), centreOf(5, 5))).toBeUndefined();
  });
});

it('brings the scaled pictures of a message back to Hounsfield units, and leaves the rest alone', () => {
  const scaled = { ...ramp, data: Float32Array.of(0, 0.25), hounsfield: { atZero: -1000, atOne: 1000 } };
  const { preview, notes, sinogram } = inHounsfield({ preview: { scaled }, notes: ['a'], sinogram: ramp });
  expect(valueText(preview.scaled, preview.scaled.data[1])).toBe('−500 HU');
  expect([notes, sinogram.data === ramp.data]).toEqual([['a'], true]);
});

it('measures a line in millimetres, with pixels that are not square', () => {
  const placed = { ...ramp, spacing: { row: 2, column: 0.5, unit: 'mm' } };
  expect(lineProfile(placed, { x: 0, y: 0.25 }, { x: 0, y: 0.75 }).at(-1).x).toBeCloseTo(100);
  expect(lineProfile(placed, { x: 0.25, y: 0 }, { x: 0.75, y: 0 }).at(-1).x).toBeCloseTo(50);
});

it('gives contrast-to-noise against a background, unless that has no noise', () => {
  expect(contrastToNoise({ mean: 10, deviation: 9 }, { mean: 40, deviation: 12 })).toBe(2.5);
  expect(contrastToNoise({ mean: 10, deviation: 9 }, { mean: 40, deviation: 0 })).toBeUndefined();
});

it('counts every pixel once in a histogram', () => {
  expect([...histogram(ramp, fullWindow(ramp), 4)]).toEqual([5000, 5000, 5000, 5000]);
});

it('finds round lengths for a scale bar', () => {
  expect([72, 1, 0.031, 199].map((room) => roundLength(room))).toEqual([50, 1, 0.02, 100]);
});

it('cuts a stack with the last slice on top', () => {
  const spacing = { row: 2, column: 0.5, slice: 3, unit: 'mm' };
  const stack = [0, 100].map((z) => ({ rows: 2, columns: 3, spacing, data: [0, 1, 2, 10, 11, 12].map((v) => v + z) }));
  const [coronal, sagittal] = [sectionOf(stack, 'coronal', 1), sectionOf(stack, 'sagittal', 2)];
  expect([[...coronal.data], coronal.spacing]).toEqual([
    [110, 111, 112, 10, 11, 12],
    { row: 3, column: 0.5, unit: 'mm' },
  ]);
  expect([[...sagittal.data], sagittal.spacing]).toEqual([[102, 112, 2, 12], { row: 3, column: 2, unit: 'mm' }]);
});

describe('windows', () => {
  it('spans the full range, and stays usable on a flat picture', () => {
    expect(fullWindow(ramp)).toEqual({ level: 99_199 / 2, width: 99_199 });
    expect(percentileWindow({ ...ramp, data: new Float32Array(20_000) }, 0.01).width).toBeGreaterThan(0);
  });

  it('has a tissue preset only for Hounsfield units', () => {
    expect(presets.abdomen.window({ ...ramp, units: 'hu' })).toEqual({ width: 350, level: 40 });
    expect(presets.bone.window(ramp)).toBeUndefined();
  });
});
