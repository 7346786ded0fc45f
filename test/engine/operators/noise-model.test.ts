import { describe, expect, it } from 'vitest';
import { mean } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { joinStacks, subStack } from '../../../engine/core/stack.js';
import { estimateNoise } from '../../../engine/operators/noise-level.js';
import { weighRays } from '../../../engine/operators/noise-model.js';
import { filled } from '../../support/plain-algebra.js';

const [views, bins] = [400, 60];
const depthOf = (bin) => 3 * Math.sin((Math.PI * bin) / (bins - 1));
const stackOf = (value) => ({
  slices: 1,
  rows: views,
  columns: bins,
  data: Float32Array.from(filled(views * bins, (ray) => value(ray % bins))),
});
const column = (values, bin) => filled(views, (view) => values[view * bins + bin]);

describe('photon weights', () => {
  const random = new Random(2);
  // A bow-tie filter sends fewer photons to the edges.
  const incident = (bin) => 2000 * (0.3 + Math.sin((Math.PI * bin) / (bins - 1)));
  const counted = stackOf((bin) => Math.log(incident(bin) / random.poisson(incident(bin) * Math.exp(-depthOf(bin)))));
  const weighted = weighRays({ ...counted, weights: stackOf(incident).data }, 'photons');

  it("are the inverse of each ray's variance, scaled to mean(1/W) = 1", () => {
    const noise = estimateNoise(weighted);
    for (const bin of [3, 10, 20, 30, 50]) {
      const variance = mean(column(counted.data, bin).map((value) => (value - depthOf(bin)) ** 2));
      expect(Math.abs(Math.log((variance * mean(column(weighted.weights, bin))) / noise ** 2))).toBeLessThan(0.25);
    }
    expect(mean(weighted.weights.map((weight) => 1 / weight))).toBeCloseTo(1, 4);
  });

  it('are capped, and level out under a floor of Gaussian noise', () => {
    const dense = stackOf((bin) => 3 * depthOf(bin));
    expect(Math.max(...weighRays(dense, 'photons').weights)).toBe(30);
    expect(Math.max(...weighRays(dense, 'photons', { attenuation: 1, floor: 1e6 }).weights)).toBeLessThan(1.01);
  });

  it('do not depend on the other slices of a batch', () => {
    const batch = weighRays(joinStacks([stackOf(depthOf), counted]), 'photons');
    expect(subStack(batch, 1).weights).toEqual(weighRays(counted, 'photons').weights);
  });
});

it('gives a ray that was filled in no weight, unless rays are to be unweighted', () => {
  const withDeadBin = { ...stackOf(depthOf), weights: stackOf((bin) => (bin === 7 ? 0 : 500)).data };
  expect(weighRays(withDeadBin, 'photons').weights.slice(6, 9).map(Math.sign)).toEqual(Float32Array.of(1, 0, 1));
  expect(weighRays(withDeadBin, 'gaussian').weights.slice(6, 9)).toEqual(Float32Array.of(1, 0, 1));
  expect(weighRays(withDeadBin, 'unweighted').weights).toBeUndefined();
});
