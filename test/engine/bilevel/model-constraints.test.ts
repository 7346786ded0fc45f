import { describe, expect, test } from 'vitest';
import { constraintsOf } from '../../../engine/bilevel/model-constraints.js';
import { Random } from '../../../engine/core/random.js';
import { foe } from '../../../engine/models/foe.js';
import { icnn } from '../../../engine/models/icnn.js';
import { learnedTv } from '../../../engine/models/learned-tv.js';
import { emptyTheta, startingTheta } from '../../../engine/models/model.js';
import { distance, filled, inner, plus } from '../../support/plain-algebra.js';

const random = new Random(7);
const anyTheta = (model) => emptyTheta(model).map(() => random.normal());
const filterSums = (theta) =>
  filled(16, (filter) => theta.slice(25 * filter, 25 * filter + 25).reduce((a, b) => a + b));

describe.each([foe, icnn, learnedTv])('$name', (model) => {
  const { project, restrict } = constraintsOf(model);
  const expectFeasible = (theta) => {
    const sums = filterSums(theta);
    for (const sum of sums) expect(sum).toBeCloseTo(model === learnedTv ? sums[0] : 0, 10);
    expect(Math.min(0, ...theta.slice(400))).toBe(0);
  };

  test.each(['designed', 'random'])('starts feasible: %s', (start) => {
    const theta = startingTheta(model, start, random);
    expectFeasible(theta);
    expect(filterSums(theta)[0]).toBeCloseTo(model === learnedTv ? 1 : 0, 10);
  });

  test('projects onto the nearest feasible point', () => {
    const theta = anyTheta(model);
    const nearest = project(theta);
    expectFeasible(nearest);
    expect(distance(theta, nearest)).toBeGreaterThan(0.1);
    for (let trial = 0; trial < 10; trial++) {
      const other = project(anyTheta(model));
      expect(inner(plus(theta, nearest, -1), plus(other, nearest, -1))).toBeLessThan(1e-10);
    }
  });

  test('restricts a gradient to the way that a short projected step takes', () => {
    const [theta, gradient] = [project(anyTheta(model)), anyTheta(model)];
    const stepped = project(Float64Array.from(plus(theta, gradient, -1e-7)));
    expect(distance(stepped, plus(theta, restrict(gradient, theta, gradient), -1e-7))).toBeLessThan(1e-12);
  });
});
