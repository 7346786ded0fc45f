import { describe, expect, it } from 'vitest';
import { evenAngles } from '../../../engine/core/geometry.js';
import { mean, norm, range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { filteredBackprojection } from '../../../engine/operators/fbp.js';
import { backends, scopeOn } from '../../support/backends.js';
import { rayEnds } from '../../support/plain-operators.js';

const disc = { x: 9, y: -5, radius: 14, value: 0.7 };

function exactSinogram(geometry) {
  const data = geometry.angles.flatMap((angle) =>
    range(geometry.bins).map((bin) => {
      const [[x0, y0], [x1, y1]] = rayEnds(geometry, angle, bin);
      const distance = ((disc.x - x0) * (y1 - y0) - (disc.y - y0) * (x1 - x0)) / Math.hypot(x1 - x0, y1 - y0);
      return 2 * disc.value * Math.sqrt(Math.max(disc.radius ** 2 - distance ** 2, 0));
    }),
  );
  return { slices: 1, rows: geometry.angles.length, columns: geometry.bins, data: Float32Array.from(data) };
}

const base = { rows: 64, columns: 60, pixelSize: 1, angles: evenAngles(90), bins: 70, binSize: 1, axisOffset: 0 };
const fan = (detector) => ({ ...base, binSize: 1.6, fan: { sourceDistance: 80, detectorDistance: 130, detector } });
const random = new Random(3);

const geometries = {
  'bins as wide as pixels': base,
  'narrow bins': { ...base, bins: 200, binSize: 0.3 },
  'wide bins': { ...base, bins: 40, binSize: 1.81 },
  'an offset axis': { ...base, axisOffset: -6.4 },
  'a full turn with both ends': { ...base, angles: range(121).map((k) => (k * Math.PI) / 60) },
  'three quarters of a turn': { ...base, angles: evenAngles(135, 1.5 * Math.PI) },
  'uneven angles': { ...base, angles: range(300).map(() => random.uniform(0, Math.PI)) },
  'a flat fan': { ...fan('flat'), angles: evenAngles(180, 2 * Math.PI) },
  'a curved fan': { ...fan('curved'), angles: evenAngles(180, 2 * Math.PI), axisOffset: 1.25 },
  'a detector offset to the left': { ...base, angles: evenAngles(240, 2 * Math.PI), bins: 40, axisOffset: 13.3 },
  'a fan offset to the right': { ...fan('flat'), angles: evenAngles(241, 2 * Math.PI), bins: 44, axisOffset: -14 },
  'a short fan scan': { ...fan('flat'), angles: evenAngles(130, 1.35 * Math.PI).map((angle) => angle - 1) },
};

describe.each(backends)('FBP on %s', (_, backend) => {
  describe.each(['ram-lak', 'hann'])('with the %s filter', (filter) => {
    it.each(Object.entries(geometries))("returns a disc's value, in its place, from %s", (_, geometry) => {
      const scope = scopeOn(backend);
      const { rows, columns } = geometry;
      const out = scope.zeros({ slices: 1, channels: 1, rows, columns });
      filteredBackprojection(geometry, scope.upload(exactSinogram(geometry)), out, filter);
      const fromCentre = (pixel) =>
        Math.hypot(
          (pixel % columns) - (columns - 1) / 2 - disc.x,
          (rows - 1) / 2 - Math.floor(pixel / columns) - disc.y,
        );
      const inside = out.read().filter((_, pixel) => fromCentre(pixel) < disc.radius - 4);
      const outside = out.read().filter((_, pixel) => fromCentre(pixel) > disc.radius + 4);
      expect(Math.abs(mean(inside) / disc.value - 1)).toBeLessThan(0.01);
      expect(Math.max(...inside.map((value) => Math.abs(value / disc.value - 1)))).toBeLessThan(0.05);
      expect(Math.abs(mean(outside)) / disc.value).toBeLessThan(0.01);
    });
  });
});

it('keeps out the noise of bins finer than the pixels, unless the textbook is asked for', () => {
  const geometry = { ...base, bins: 360, binSize: 0.25 };
  const scope = scopeOn(backends[0][1]);
  const data = Float32Array.from({ length: 90 * 360 }, () => random.normal());
  const noiseOf = (settings) => {
    const out = scope.zeros({ slices: 1, channels: 1, rows: 64, columns: 60 });
    filteredBackprojection(
      geometry,
      scope.upload({ slices: 1, rows: 90, columns: 360, data }),
      out,
      'ram-lak',
      settings,
    );
    return norm(out.read()) / Math.sqrt(64 * 60);
  };
  // The variance is (π²/views)·spacing·∫(sin(πf)/π)² df over the band |f| < 1/2, for pixels of width 1.
  expect(noiseOf() / Math.sqrt(0.25 / (2 * 90))).toBeCloseTo(1, 1);
  expect(noiseOf({ textbook: true })).toBeGreaterThan(4 * noiseOf());
});
