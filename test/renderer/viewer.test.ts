import { describe, expect, it } from 'vitest';
import {
  difference,
  lineProfile,
  percentileWindow,
  pixelAt,
  regionStatistics,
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

it('gives a scaled value in Hounsfield units too, and a difference without their offset', () => {
  const scaled = { ...ramp, hounsfield: { atZero: -1000, atOne: 1000 } };
  expect(valueText(scaled, 0.25)).toBe('0.25 (−500 HU)');
  expect(valueText(scaled, 0.25, { spread: true })).toBe('0.25 (500 HU)');
  expect(valueText(difference(scaled, scaled), 0.25)).toBe('0.25 (500 HU)');
});

describe('windows', () => {
  it('spans the full range, and stays usable on a flat picture', () => {
    expect(percentileWindow(ramp, 0)).toEqual({ level: 99_199 / 2, width: 99_199 });
    expect(percentileWindow({ ...ramp, data: new Float32Array(20_000) }, 0.01).width).toBeGreaterThan(0);
  });

  it('carries a tissue preset over to a scaled slice, and only where the scaling is known', () => {
    expect(presets.abdomen.window({ ...ramp, units: 'hu' })).toEqual({ width: 350, level: 40 });
    const scaled = { ...ramp, hounsfield: { atZero: -1000, atOne: 1000 } };
    expect(presets.lung.window(scaled)).toEqual({ width: 0.7, level: 0.25 });
    expect(presets.bone.window(ramp)).toBeUndefined();
  });
});
