/** The misfit on left-out views as the upper-level loss, and the estimated bounds of both losses, against float64 twins. */
import { describe, expect, test } from 'vitest';
import { PiggybackOracle } from '../../../engine/bilevel/piggyback-oracle.js';
import { Random } from '../../../engine/core/random.js';
import { createForward } from '../../../engine/operators/forward.js';
import { backends, cpu, relativeError, scopeOn } from '../../support/backends.js';
import { filled, inner, plus, slopeAlong, solveLinear } from '../../support/plain-algebra.js';
import { plainSmoothProblem } from '../../support/plain-models.js';
import { leftOutViews, once, slicesOf, tinyProblem } from '../../support/tiny-problems.js';

const random = new Random(3);
const problems = ['foe', 'icnn'].map((name) => {
  const problem = tinyProblem(name, 'ct', { weighted: true });
  const views = leftOutViews(problem);
  const directions = filled(4, () => filled(problem.theta.length, () => random.normal() / 20));
  const loss = (theta) => views.meanLoss(problem.solutionsAt(theta));
  const slopes = once(() => directions.map((direction) => slopeAlong(loss, problem.theta, direction)));
  return [name, { ...problem, views, directions, slopes }];
});
const [[, foe]] = problems;

function oracleOn(scope, { model, gamma, w, ridge, geometry, stacks, theta, views }, more = {}) {
  const setup = { model, gamma, w, ridge, solver: 'lbfgs', batchSize: 2, maxIterations: 20_000, ...more };
  const target = views ? { leftOut: views.measuredOn(scope) } : { truth: stacks.truth };
  const pairs = { forward: createForward(scope, geometry), measurements: stacks.measurements, ...target };
  return new PiggybackOracle(scope, setup, [pairs], theta);
}

describe.each(backends)('the misfit on left-out views, on %s', (_, backend) => {
  const scope = scopeOn(backend);

  test.each([
    ...problems.map(([name, problem]) => [name, { solver: 'lbfgs' }, problem]),
    ['foe', { solver: 'pdhg' }, foe],
    ['foe', { batchSize: 1 }, foe],
  ])('%s, %o: its hypergradient agrees with finite differences', async (_, settings, problem) => {
    const oracle = oracleOn(scope, problem, settings);
    await oracle.solve('current', 1e-4);
    const z = await oracle.hypergradient(1e-4);
    const slopes = problem.directions.map((direction) => inner(z, direction));
    expect(relativeError(slopes, problem.slopes())).toBeLessThan(2e-3);
  });

  test('its certified bounds hold the exact loss, and close in on it', async () => {
    const oracle = oracleOn(scope, foe);
    const exact = foe.views.meanLoss(foe.solutions());
    expect(oracle.certified).toBe(true);
    for (const epsilon of [3, 0.1, 1e-3]) {
      const { value, lower, upper } = await oracle.solve('current', epsilon);
      expect(lower).toBeLessThan(exact);
      expect(upper).toBeGreaterThan(exact);
      expect(upper - lower).toBeLessThan(2 * Math.sqrt(2 * value) * epsilon + epsilon ** 2);
    }
  });
});

describe('with a tiny μ_g', () => {
  const scope = scopeOn(cpu);
  const twins = foe.u.map((u) => plainSmoothProblem({ ...foe, ridge: 1e-8 }, foe.theta, u));
  const distance = {
    lossOf: (x, slice) => inner(plus(x, foe.truth[slice], -1), plus(x, foe.truth[slice], -1)) / 2,
    gradientOf: (x, slice) => plus(x, foe.truth[slice], -1),
  };
  const losses = [
    ['the distance from the truth', { ...foe, views: undefined }, distance],
    ['the misfit on left-out views', foe, foe.views],
  ];

  test.each(losses)('the modulus for %s is measured by two products with H⁻¹', async (_, problem, twin) => {
    const oracle = oracleOn(scope, problem, { ridge: 1e-8 });
    expect(oracle.certified).toBe(false);
    await oracle.solve('current', 0.05);
    await oracle.measureModulus();
    const moduli = slicesOf(oracle.warmStarts()['batch0.solution0']).map((x, slice) => {
      const [H, r, g] = [twins[slice].hessian(x), twins[slice].gradient(x), twin.gradientOf(x, slice)];
      const [ofResidual, ofLoss] = [r, g].map((b) => inner(b, solveLinear(H, b)));
      return Math.sqrt((2 * twin.lossOf(x, slice) * inner(r, r)) / (ofResidual * ofLoss));
    });
    expect(oracle.modulus / Math.min(...moduli)).toBeCloseTo(1, 2);
  });

  test.each(losses)('the estimated bounds on %s hold the exact loss', async (_, problem, twin) => {
    const oracle = oracleOn(scope, problem, { ridge: 1e-8 });
    const exact = twins.map(({ minimiser }, slice) => twin.lossOf(minimiser(), slice));
    await oracle.solve('current', 0.1);
    await oracle.measureModulus();
    for (const epsilon of [0.03, 3e-3, 3e-4]) {
      const { lower, upper } = await oracle.solve('current', epsilon);
      expect(lower).toBeLessThan((exact[0] + exact[1]) / 2);
      expect(upper).toBeGreaterThan((exact[0] + exact[1]) / 2);
    }
  });
});
