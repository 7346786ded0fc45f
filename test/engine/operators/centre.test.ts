import { describe, expect, it } from 'vitest';
import { Random } from '../../../engine/core/random.js';
import { findCentre } from '../../../engine/operators/centre.js';
import { anglesOver, discSinogram } from '../../support/sinograms.js';

const bins = 200;
const fan = { sourceDistance: 300, detectorDistance: 300, detector: 'flat' };

function search(beam, centre, { noise = 0.02, radius = 90, seed = 1 } = {}) {
  const geometry = { bins, binSize: 1, ...beam };
  const random = new Random(seed);
  const sinogram = discSinogram({ ...geometry, axisOffset: centre - (bins - 1) / 2 }, radius);
  return findCentre(
    sinogram.map((value) => value + noise * random.normal()),
    geometry,
  );
}

describe('findCentre', () => {
  it.each([
    ['parallel, 180°', { angles: anglesOver(180, 180) }],
    ['parallel, 180° with both ends', { angles: anglesOver(181, 181, -90) }],
    ['parallel, 180° in 40 views', { angles: anglesOver(40, 180, 55) }],
    ['parallel, 180° clockwise', { angles: anglesOver(120, -180, 10) }],
    ['parallel, 220°', { angles: anglesOver(150, 220) }],
    ['parallel, 360°', { angles: anglesOver(151, 360) }],
    ['parallel, golden angles', { angles: anglesOver(144, 144 * 137.50776) }],
    ['flat fan, 360°', { angles: anglesOver(180, 360), fan }],
    ['curved fan, 360° clockwise', { angles: anglesOver(181, -360), fan: { ...fan, detector: 'curved' } }],
    ['flat fan, short scan', { angles: anglesOver(220, 220), fan }],
  ])('is within a bin: %s', (_, beam) => {
    for (const [seed, centre] of [80.3, 99.5, 113.75].entries()) {
      expect(Math.abs(search(beam, centre, { seed }).centre - centre)).toBeLessThan(1);
    }
  });

  it.each([180, 360])('copes with an object wider than the detector, over %i°', (arc) => {
    expect(search({ angles: anglesOver(180, arc) }, 91.2, { radius: 200, noise: 0.005 }).centre).toBeCloseTo(91.2, 0);
  });

  it('gives no centre where no line is seen from both sides', () => {
    expect(search({ angles: anglesOver(120, 120) }, 90)).toEqual({ hasOpposites: false });
    expect(search({ angles: anglesOver(90, 90), fan }, 90)).toEqual({ hasOpposites: false });
  });

  it.each([180, 360])('gives no centre for noise or for nothing, over %i°', (arc) => {
    const angles = anglesOver(90, arc);
    expect(search({ angles }, 90, { radius: 1e-6, noise: 1 })).toEqual({ hasOpposites: true });
    expect(findCentre(new Float32Array(90 * bins), { angles, bins, binSize: 1 })).toEqual({ hasOpposites: true });
  });
});
