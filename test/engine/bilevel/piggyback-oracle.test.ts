import { describe, expect, test } from 'vitest';
import { PiggybackOracle } from '../../../engine/bilevel/piggyback-oracle.js';
import { Random } from '../../../engine/core/random.js';
import { createForward } from '../../../engine/operators/forward.js';
import { backends, relativeError, scopeOn } from '../../support/backends.js';
import { distance, filled, inner, slopeAlong } from '../../support/plain-algebra.js';
import { once, tinyProblem } from '../../support/tiny-problems.js';

const lossOf = ({ truth }, solutions) =>
  (distance(solutions[0], truth[0]) ** 2 + distance(solutions[1], truth[1]) ** 2) / 4;

/** Random directions within each array of θ, and the slopes of the twin's loss along them. */
function withSlopes(name, task, options) {
  const problem = tinyProblem(name, task, options);
  const random = new Random(8);
  const arrays =
    name === 'icnn'
      ? [
          [0, 400],
          [400, 2000],
        ]
      : [[0, 400]];
  const directions = arrays.map(([first, end]) =>
    filled(3, () => filled(problem.theta.length, (tap) => (tap >= first && tap < end ? random.normal() / 20 : 0))),
  );
  const loss = (theta) => lossOf(problem, problem.solutionsAt(theta));
  const h = name === 'learned-tv' ? 1e-4 : 1e-6;
  const slopes = once(() =>
    directions.map((group) => group.map((direction) => slopeAlong(loss, problem.theta, direction, h))),
  );
  return { ...problem, directions, slopes };
}

const problems = ['foe', 'icnn'].flatMap((name) =>
  ['denoise', 'ct'].map((task) => [name, task, withSlopes(name, task)]),
);
const weighted = ['foe', 'ct with weighted rays', withSlopes('foe', 'ct', { weighted: true })];
const cases = [
  ...['lbfgs', 'pdhg'].flatMap((solver) => [...problems, weighted].map((each) => [solver, ...each])),
  ['pdhg', 'learned-tv', 'denoise', withSlopes('learned-tv', 'denoise')],
];
const [[, , denoising], [, , ct]] = problems;

describe.each(backends)('on %s', (name, backend) => {
  const scope = scopeOn(backend);
  const oracleFor = (problem, more = {}) => {
    const { model, gamma, w, ridge, geometry, stacks, theta } = problem;
    const setup = { model, gamma, w, ridge, solver: 'lbfgs', batchSize: 2, maxIterations: 20_000, ...more };
    return new PiggybackOracle(scope, setup, [{ forward: createForward(scope, geometry), ...stacks }], theta);
  };
  const affordable = cases.filter(([solver, model]) => name.startsWith('cpu') || solver === 'lbfgs' || model === 'foe');

  test.each(affordable)(
    '%s, %s, %s: the hypergradient agrees with finite differences',
    async (solver, _, __, problem) => {
      // With kinks the error is only estimated, so a count of iterations stands in for the tolerance.
      const count = problem.penalty.smooth ? {} : { fixedIterations: true, maxIterations: 9000 };
      const oracle = oracleFor(problem, { solver, ...count });
      await oracle.solve('current', 1e-5);
      const z = await oracle.hypergradient(1e-5);
      problem.directions.forEach((group, array) => {
        const slopes = group.map((direction) => inner(z, direction));
        expect(relativeError(slopes, problem.slopes()[array])).toBeLessThan(2e-3);
      });
    },
  );

  test.each([denoising, ct])('certified loss bounds hold the exact loss, and close in on it (%#)', async (problem) => {
    const oracle = oracleFor(problem);
    const exact = lossOf(problem, problem.solutions());
    expect([oracle.certified, oracle.modulus]).toEqual([true, problem.modulus]);
    for (const epsilon of [0.3, 1e-2, 1e-4]) {
      const { lower, upper, atFloor } = await oracle.solve('current', epsilon);
      expect(lower).toBeLessThan(exact);
      expect(upper).toBeGreaterThan(exact);
      expect(upper - lower).toBeLessThan(4 * epsilon);
      expect(atFloor).toBe(false);
    }
  });

  test('a trial leaves the current point alone until it is accepted, in batches of any size', async () => {
    const [whole, split] = [oracleFor(denoising), oracleFor(denoising, { batchSize: 1 })];
    const moved = denoising.theta.map((weight) => 1.001 * weight);
    for (const oracle of [whole, split]) {
      const before = await oracle.solve('current', 1e-4);
      const losses = oracle.sliceLosses();
      oracle.propose(moved);
      const after = await oracle.solve('trial', 1e-5);
      expect(oracle.sliceLosses()).toEqual(losses);
      expect(after.value).not.toBe(before.value);
      expect(after.value).toBeCloseTo(lossOf(denoising, denoising.solutionsAt(moved)), 4);
      oracle.accept();
      expect(await oracle.solve('current', 1e-3)).toBe(after);
    }
    expect(relativeError(await split.hypergradient(1e-4), await whole.hypergradient(1e-4))).toBeLessThan(1e-3);
  });
});
