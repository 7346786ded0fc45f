import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { AmbiguousInputError, InputError } from '../../../../engine/core/errors.js';
import { range } from '../../../../engine/core/numbers.js';
import { openScan } from '../../../../engine/scans/open-scan.js';
import { relativeError } from '../../../support/backends.js';
import { viewFile, viewName } from './helical-scan.js';
import { sinogramOf, sliceOf, small, write } from './small-series.js';

/** Just over the turn around z = 100. */
const short = { z: [86, 114] };
const tagged = (tags, changes = {}) => write({ ...short, ...changes, tags });
const refusal = (folder, options = {}) => openScan(folder, options).catch((error) => error);
const original = tagged({});

describe('the attenuation of water', () => {
  const withWater = (value) => tagged({ 70411001: ['DS', value] });

  it.each([
    [0.0192, /Water is 0.0192 per mm\./],
    [0.192, /0.192 can only be in 1\/cm/],
    [19.2, /19.2 can only be in 1\/m\./],
  ])('is 0.0192 per mm where the files say %s', async (value, note) => {
    const scan = await openScan(withWater(value));
    expect(scan).toMatchObject({ water: 0.0192, warnings: [] });
    expect(scan.notes.join()).toMatch(note);
  });

  it.each([0, -0.0192, 0.00192, 1, 1000])('is asked for where the files say %s', async (value) => {
    const folder = withWater(value);
    expect(await refusal(folder)).toMatchObject({ question: { option: 'water' } });
    expect((await openScan(folder, { water: 0.0186 })).water).toBe(0.0186);
  });

  it('is doubted where it is possible but unusual, unless the user gave it', async () => {
    const folder = withWater(0.06);
    expect((await openScan(folder)).warnings.join()).toMatch(/0.06 per mm, which is unusual.*--water/);
    expect(await openScan(folder, { water: 0.06 })).toMatchObject({ water: 0.06, warnings: [] });
  });

  it.each([false, true])('can be lacking, though it tells the layout (that of 2016: %s)', async (oldLayout) => {
    const folder = tagged({ 70411001: undefined, '00180061': undefined }, { oldLayout });
    expect(await refusal(folder)).toMatchObject({ question: { option: 'water' } });
    expect(await sinogramOf(folder, { water: 0.0192 })).toEqual(await sinogramOf(original));
  });
});

describe('a tag that every file lacks', () => {
  const { channels, rows, du, dv, rho, d, central, feed, viewsPerTurn, spots } = small;
  const ofSpots = (offset) => spots.map((spot) => spot[offset]).join('/');

  it.each([
    ['00280010', 'matrix-rows', channels],
    ['00280011', 'matrix-columns', rows],
    ['00281052', 'rescale-intercept', -0.05],
    ['00281053', 'rescale-slope', '2e-4'],
    ['70291002', 'channel-pitch', du],
    ['70291006', 'row-pitch', dv],
    ['7029100b', 'detector-shape', 'cylindrical'],
    ['70291010', 'detector-rows', rows],
    ['70291011', 'detector-channels', channels],
    ['70311001', 'focal-centre-angle', `0.7:${(-2 * Math.PI) / viewsPerTurn}`],
    ['70311002', 'focal-centre-z', `${short.z[0]}:${feed / viewsPerTurn}`],
    ['70311003', 'distance-to-the-axis', rho],
    ['70311031', 'distance-to-the-detector', d],
    ['70311033', 'central-element', central.join('/')],
    ['7033100b', 'spot-angle', ofSpots('dphi')],
    ['7033100c', 'spot-z', ofSpots('dz')],
    ['7033100d', 'spot-radius', ofSpots('drho')],
  ])('is asked for, and can be given: %s, %s', async (tag, name, value) => {
    const folder = tagged({ [tag]: undefined });
    const error = await refusal(folder);
    expect(error).toBeInstanceOf(AmbiguousInputError);
    expect(error.message).toContain(`--tags ${name}=`);
    const sinogram = await sinogramOf(folder, { tags: `${name}=${value}` });
    expect(relativeError(sinogram, await sinogramOf(original))).toBeLessThan(1e-5);
  });

  it('is asked for together with all the others, and what was given is told', async () => {
    const folder = tagged({ 70291006: undefined, 70311033: undefined, 70411001: undefined });
    expect((await refusal(folder)).message).toMatch(
      /\(7029,1006\).*\(7031,1033\).*\(7041,1001\).*--tags row-pitch=NUMBER,central-element=CHANNEL\/ROW and --water/,
    );
    const tags = `row-pitch=${dv}, central-element = 23.8/8.5`;
    expect((await openScan(folder, { tags, water: 0.0192 })).notes.join()).toContain(tags);
  });

  it.each([
    ['pitch=1', /"pitch" is none of .*row-pitch/],
    ['row-pitch', /give row-pitch=NUMBER/],
    ['row-pitch=wide', /give row-pitch=NUMBER/],
    ['central-element=23.8', /give central-element=CHANNEL\/ROW/],
    ['distance-to-the-detector=5', /^--tags: the distance to the detector is 5, outside 595/],
    ['detector-rows=15.5', /^--tags: the detector rows is not a whole number/],
  ])('cannot be given as %s', async (tags, message) => {
    const error = await refusal(original, { tags });
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});

describe('the incident photons', () => {
  const { channels, central, du, d, rho } = small;
  const bowtie = (fanAngle) => 5e4 * Math.exp(-((fanAngle / 0.35) ** 2));

  it('follow a bowtie filter across the bins, for the slices and views that are kept', async () => {
    const photons = range(channels).map((channel) => bowtie(((channel + 1 - central[0]) * du) / d));
    const scan = await openScan(tagged({ 70331065: ['FL', photons] }), {
      z: '-101,-100,-99',
      slices: '1:',
      keepViews: 8,
    });
    const { data, weights } = await scan.measurements.read(0, 2);
    expect([scan.countsPhotons, weights.length]).toEqual([true, data.length]);
    const { bins, binSize } = scan.geometry;
    const expected = weights.map((_, ray) => bowtie(Math.asin((((ray % bins) - (bins - 1) / 2) * binSize) / rho)));
    expect(relativeError(weights, expected)).toBeLessThan(0.02);
  });

  it('follow a current that is modulated around the patient', async () => {
    // The most is sent from the sides, where the focal centre's angle is ±π/2.
    const current = (angle) => 2e4 * (2 - Math.cos(2 * angle));
    const folder = write({ ...short, photons: current });
    const { rows: views, columns: bins, weights } = await sliceOf(folder);
    const central = range(views).map((view) => weights[view * bins + (bins - 1) / 2]);
    const expected = range(views).map((view) => current((view * Math.PI) / views));
    expect(relativeError(central, expected)).toBeLessThan(0.02);
  });

  it.each([
    ['absent', undefined],
    ['zero', ['FL', Array(channels).fill(0)]],
    ['too few', ['FL', [5e4]]],
  ])('may be %s', async (_, tag) => {
    const scan = await openScan(tagged({ 70331065: tag }), { z: '-100' });
    expect(scan).toMatchObject({ countsPhotons: true, warnings: [] });
    expect(scan.notes.join()).toMatch(/no usable incident photons/);
    expect(await scan.measurements.read(0, 1)).not.toHaveProperty('weights');
  });

  it('are left out, with a warning, where only some views have them', async () => {
    const folder = tagged({});
    writeFileSync(join(folder, viewName(40)), viewFile({ ...small, ...short, tags: { 70331065: undefined } }, 40));
    expect((await openScan(folder)).warnings.join()).toContain(viewName(40));
    expect(await sliceOf(folder)).not.toHaveProperty('weights');
  });
});
