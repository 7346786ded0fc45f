import { describe, expect, it } from 'vitest';
import { acrLoss } from '../../../engine/baselines/acr.js';
import { adamStep } from '../../../engine/core/adam.js';
import { addScaled } from '../../../engine/bilevel/quasi-newton.js';
import { dot } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { icnn } from '../../../engine/models/icnn.js';
import { startingTheta } from '../../../engine/models/model.js';
import { backends, normals } from '../../support/backends.js';

describe.each(backends)('ACR on %s', (_, backend) => {
  it('has the gradient of its loss', () => {
    const random = new Random(2);
    const [clean, noisy] = [0.1, 0.3].map((deviation) => ({
      slices: 1,
      rows: 12,
      columns: 13,
      data: normals(156, random, deviation),
    }));
    const at = (theta) => acrLoss(backend, icnn, theta, 0.02, 0.5, { clean, noisy, mix: 0.3 });
    const theta = startingTheta(icnn, 'random', random);
    const { gradient } = at(theta);
    const direction = gradient.map((value) => Math.sign(value) * random.uniform());
    const h = 1e-4;
    const slope = (at(addScaled(theta, h, direction)).loss - at(addScaled(theta, -h, direction)).loss) / (2 * h);
    expect(Math.abs(slope / dot(gradient, direction) - 1)).toBeLessThan(0.01);
  });
});

it("Adam's first step has the length of its rate in every coordinate", () => {
  const [theta, mean, square] = [0, 1, 2].map(() => new Float64Array(2));
  adamStep({ theta, mean, square }, Float64Array.of(300, -0.02), 1, 0.1);
  expect([...theta]).toEqual([expect.closeTo(-0.1, 6), expect.closeTo(0.1, 6)]);
});
