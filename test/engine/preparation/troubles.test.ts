import { beforeAll, describe, expect, it } from 'vitest';
import { mean, range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { scratchFolder } from '../../support/folders.js';
import { beam, countsOf, enlarged, errorOf, fbpOf, phantoms, project, saveScan, stepsTaken } from './scenes.js';

const folder = scratchFolder();
const photons = 2e4;
const decibels = (worse, better) => 20 * Math.log10(worse / better);

const scans = [
  ['intensities', 'half a turn', beam({ views: 150, bins: 128, axisOffset: 2.3 })],
  ['line integrals', 'a full turn of a fan', beam({ views: 200, bins: 110, arc: 360, fan: 'flat' })],
];

/** For each trouble: its step, the dB that it may cost once prepared, and what it does to a ray's transmission. */
const troubles = {
  'lost views': ['emptyViews', 0.5, () => (share, view) => ([0, 40, 41, 42, 97].includes(view) ? 0 : share)],
  'views of noise': [
    'emptyViews',
    0.5,
    (random) => (share, view) => (view % 37 === 5 ? random.uniform(1e-4, 4e-4) : share),
  ],
  'views without the object': ['emptyViews', 0.5, () => (share, view) => (view % 50 === 9 ? 1 : share)],
  'saturated readings': ['zingers', 0.2, (random) => (share) => (random.uniform() < 0.004 ? 3 : share)],
  'zingers two bins wide': [
    'zingers',
    0.2,
    () => (share, view, bin) => ((view * 53 + (bin >> 1)) % 401 === 7 ? 2 : share),
  ],
  'faint zingers': ['zingers', 0.5, (random) => (share) => (random.uniform() < 0.003 ? share + 0.4 : share)],
  'uneven gains': [
    'rings',
    1.2,
    (random, gains = range(128).map(() => 1 + 0.02 * random.normal())) =>
      (share, _, bin) =>
        share * gains[bin],
  ],
  'a few bad gains': [
    'rings',
    0.3,
    () => (share, _, bin) => share * ({ 33: 1.15, 47: 0.9, 48: 0.9, 88: 1.1 }[bin] ?? 1),
  ],
  'wide stripes': [
    'rings',
    0.3,
    () => (share, _, bin) => share * (bin >= 36 && bin < 46 ? 0.88 : bin >= 80 && bin < 85 ? 1.1 : 1),
  ],
  'a bin that fails for a while': [
    'rings',
    0.3,
    () => (share, view, bin) => (bin === 40 && view > 80 ? 0.7 * share : share),
  ],
  'a weaker beam': ['airLevel', 0.1, () => (share) => 0.7 * share],
  'a stronger beam': ['airLevel', 0.1, () => (share) => 1.3 * share],
  'a decaying beam': ['airLevel', 0.1, () => (share, view) => share * Math.exp(-view / 500)],
  'a flickering beam': ['airLevel', 0.1, () => (share, view) => share * (1 + 0.1 * Math.sin(view * view))],
  'a tilted beam': ['airLevel', 0.1, () => (share, _, bin) => share * Math.exp(-0.1 - bin / 1000)],
};

describe.each(scans)('in %s over %s', (values, _, geometry) => {
  const { bins } = geometry;
  const shapes = phantoms.body(new Random(2));
  const sound = countsOf(project(shapes, geometry), photons, new Random(3));
  const errorIn = async (scan) => errorOf(await fbpOf(scan), shapes, geometry);

  function open(spoil) {
    const counts = sound.map((count, ray) => photons * spoil(count / photons, Math.floor(ray / bins), ray % bins));
    return values === 'intensities'
      ? saveScan(folder, geometry, [counts], new Float32Array(bins).fill(photons))()
      : saveScan(folder, geometry, [counts.map((count) => -Math.log(Math.max(count, 1e-3) / photons))])();
  }

  let clean;
  beforeAll(async () => (clean = await errorIn(await open((share) => share))));

  it.each(Object.entries(troubles))('mends %s', async (_, [step, allowed, trouble]) => {
    const scan = await open(trouble(new Random(4)));
    expect(stepsTaken(scan)).toContain(step);
    expect(decibels(await errorIn(scan), clean)).toBeLessThan(allowed);
    expect(scan.warnings.filter((warning) => !warning.includes('may be flats'))).toEqual([]);
  });
});

describe('a truncated scan', () => {
  const body = phantoms.body(new Random(5));

  it.each([
    ['on both sides', beam(), enlarged(body, 2), [true, true]],
    ['in some views', beam(), enlarged(body, 1.2, 0.5), [true, true]],
    ['on one side', beam({ axisOffset: -22 }), body, [true, false]],
    ['in a fan', beam({ arc: 360, fan: 'curved' }), enlarged(body, 1.8), [true, true]],
    ['beyond an offset detector', beam({ arc: 360, views: 240, axisOffset: 30 }), enlarged(body, 3), [true, false]],
  ])('is extended %s, without weight', async (_, geometry, shapes, sides) => {
    const open = saveScan(folder, geometry, [project(shapes, geometry)]);
    const grid = { size: 96, pixelSize: 1 };
    const [scan, cut] = [await open(grid), await open({ ...grid, truncation: 'off' })];
    expect(stepsTaken(scan).filter((step) => step !== 'wholeField')).toEqual(['truncation']);
    expect([scan, cut].map(({ warnings }) => /reaches past/.test(warnings))).toEqual([true, true]);
    expect(scan.centre).toBeCloseTo(47.5 + geometry.axisOffset, 0);
    const { weights, columns } = await scan.measurements.read(0, 1);
    expect([weights[0], weights[columns - 1]].map((weight) => weight === 0)).toEqual(sides);
    expect(mean(weights) * columns).toBeCloseTo(96);
    const [{ x, y, a, b }] = shapes;
    expect(scan.objectWidth ?? 96).toBeGreaterThan(96 * (Math.hypot(x, y) + Math.min(a, b)));
    const [after, before] = [await fbpOf(scan), await fbpOf(cut)].map((image) => errorOf(image, shapes, geometry));
    expect(decibels(before, after)).toBeGreaterThan(1);
  });

  it('has its level found where the edges are air in some views', async () => {
    const geometry = beam();
    const shapes = [{ x: 0, y: 0, a: 1.2, b: 0.6, density: 1, tilt: 0 }];
    const exact = project(shapes, geometry);
    const scan = await saveScan(folder, geometry, [exact.map((p) => p + 0.25)])();
    expect(stepsTaken(scan)).toEqual(['airLevel', 'truncation']);
    expect(scan.notes.join()).toMatch(/level of the air, 0\.25\b/);
  });
});

it.each([
  ['left', -34, undefined],
  ['right', 30.4, 'flat'],
  ['very edge', 42.5, undefined],
])('holds the whole field of a detector offset to the %s', async (_, axisOffset, fan) => {
  const geometry = beam({ arc: 360, views: 300, axisOffset, fan });
  const shapes = enlarged(phantoms.body(new Random(6)), 1.7);
  const scan = await saveScan(folder, geometry, [project(shapes, geometry).map((p) => p + 0.2)])();
  expect(Math.abs(scan.centre - 47.5 - axisOffset)).toBeLessThan(0.3);
  expect(stepsTaken(scan)).toEqual(['airLevel', 'wholeField']);
  expect(scan.geometry.rows).toBeGreaterThan(0.9 * (96 + 2 * Math.abs(axisOffset)));
  const whole = beam({ arc: 360, views: 300, bins: scan.geometry.rows });
  const onWhole = enlarged(shapes, 96 / whole.bins);
  const centred = await saveScan(folder, whole, [project(onWhole, whole)])();
  const errors = [await fbpOf(scan), await fbpOf(centred)].map((image) => errorOf(image, onWhole, whole));
  expect(decibels(...errors)).toBeLessThan(2);
});
