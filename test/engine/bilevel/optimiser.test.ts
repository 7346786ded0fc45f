import { expect, test } from 'vitest';
import { descend, orthogonalFactor } from '../../../engine/bilevel/optimiser.js';
import { Random } from '../../../engine/core/random.js';
import { distance, filled } from '../../support/plain-algebra.js';

test.each([
  [3, 8],
  [8, 3],
])('the orthogonal factor of a %i×%i matrix keeps its singular vectors and levels its values', (rows, columns) => {
  const cosine = (length, k, at) => Math.sqrt((k ? 2 : 1) / length) * Math.cos((Math.PI * k * (at + 0.5)) / length);
  const mode = (k, at) => cosine(rows, k, Math.floor(at / columns)) * cosine(columns, k, at % columns);
  const compose = (values) =>
    filled(rows * columns, (at) => values.reduce((sum, value, k) => sum + value * mode(k, at), 0));
  const factor = orthogonalFactor(Float64Array.from(compose([50, 4, 1])), rows);
  const values = filled(3, (k) => factor.reduce((sum, value, at) => sum + value * mode(k, at), 0));
  for (const value of values) expect(Math.abs(value - 0.95)).toBeLessThan(0.3);
  expect(distance(factor, compose(values))).toBeLessThan(1e-9);
});

test('descent finds the bottom of a bowl whose curvatures differ a thousandfold', () => {
  const shapes = { bank: [3, 1, 3, 3], bias: [3] };
  const random = new Random(1);
  const best = filled(30, () => random.normal());
  const [theta, mean, square] = filled(3, () => new Float64Array(30));
  for (let step = 1; step <= 400; step++) {
    const gradient = theta.map((value, i) => 30 ** (i < 27 ? Math.floor(i / 9) : i - 27) * (value - best[i]));
    descend(shapes, { theta, mean, square }, gradient, step, () => 0.2 * (1 - step / 400));
  }
  expect(distance(theta, best)).toBeLessThan(
    0.1 *
      distance(
        best,
        filled(30, () => 0),
      ),
  );
});
