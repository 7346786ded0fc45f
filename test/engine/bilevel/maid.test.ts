import { describe, expect, test } from 'vitest';
import { fixedStep, maidStep } from '../../../engine/bilevel/maid.js';
import { boundSquaredLoss, unconstrained } from '../../../engine/bilevel/oracle.js';
import { Random } from '../../../engine/core/random.js';
import { DivergenceError } from '../../../engine/solvers/stopping.js';
import { distance, filled, inner, plus, size } from '../../support/plain-algebra.js';

/** x̂(θ) = (a ⊙ θ, 0) and x* = (a ⊙ best, 1), so that L = ½Σa²(θ − best)² + ½. */
const gains = [1, 1.5, 2, 4];
const best = [1, -0.5, 2, 0.7];
const misfit = (theta) => [...gains.map((gain, i) => gain * (theta[i] - best[i])), 1];
const exactLoss = (theta) => size(misfit(theta)) ** 2 / 2;
const start = Float64Array.of(2, 1, 1, -1);

/** Uses up all the error that it is allowed, in the worst way: the current loss looks high and the trial's low. */
function deceivingOracle({ floor = 0, flattery = 1 } = {}) {
  const random = new Random(9);
  const points = { current: start, trial: start };
  return {
    propose: (theta) => (points.trial = theta),
    accept: () => (points.current = points.trial),
    async solve(point, epsilon) {
      const error = Math.max(epsilon, floor);
      const value = (size(misfit(points[point])) + flattery * (point === 'current' ? error : -error)) ** 2 / 2;
      return { value, ...boundSquaredLoss(value, error), atFloor: epsilon < floor };
    },
    async hypergradient(delta) {
      const noise = filled(4, () => random.normal());
      const exact = gains.map((gain, i) => gain * misfit(points.current)[i]);
      return Float64Array.from(plus(exact, noise, delta / size(noise)));
    },
  };
}

const paperSettings = {
  rhoDown: 0.5,
  rhoUp: 10 / 9,
  nuDown: 0.5,
  nuUp: 1.05,
  deltaPower: 0.5,
  lambda: 1e-4,
  backtracks: 5,
};
const firstState = { theta: start, epsilon: 0.3, delta: 0.3, pairs: [] };

async function descend(oracle, settings, { steps = 300, constraints = unconstrained, state = firstState } = {}) {
  const taken = [];
  while (taken.length < steps) {
    const step = await maidStep(oracle, constraints, settings, state);
    if (!step) break;
    taken.push({ ...step, from: state.theta });
    state = step.next;
  }
  return { taken, theta: state.theta };
}

describe.each(['gradient', 'lbfgs'])('MAID along %s', (direction) => {
  const settings = { ...paperSettings, direction };

  test.each([1, -1])(
    'converges, and each step lowers the exact loss by what it claims (flattery %i)',
    async (flattery) => {
      const lambda = 0.1;
      const { taken, theta } = await descend(deceivingOracle({ flattery }), { ...settings, lambda });
      expect(distance(theta, best)).toBeLessThan(1e-3);
      for (const { from, next } of taken) {
        const claimed = lambda * inner(next.last.z, plus(from, next.theta, -1));
        expect(claimed).toBeGreaterThan(0);
        expect(exactLoss(from) - exactLoss(next.theta)).toBeGreaterThan(claimed - 1e-15);
      }
    },
  );

  test('restores α when it starts over more accurately', async () => {
    const oracle = deceivingOracle({ flattery: 0 });
    const honest = oracle.hypergradient;
    // Until δ is tightened, the hypergradient points uphill.
    oracle.hypergradient = async (delta) => (await honest(0)).map((value) => (delta < 0.3 ? value : -value));
    const trials = [];
    const state = { ...firstState, epsilon: 1e-6, alpha: 0.05 };
    const step = await maidStep(oracle, unconstrained, settings, state, (trial) => trials.push(trial));
    expect(trials.map(({ alpha }) => alpha / 0.05)).toEqual([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1]);
    expect(step).toMatchObject({ alpha: 0.05, epsilon: 5e-7, delta: 0.15 });
  });

  test('shortens a step that is plainly too long, and keeps its tolerances', async () => {
    const state = { ...firstState, epsilon: 1e-3, alpha: direction === 'lbfgs' ? 200 : 1 };
    const step = await maidStep(deceivingOracle(), unconstrained, settings, state);
    expect(step.alpha).toBeLessThan(state.alpha);
    expect(step).toMatchObject({ epsilon: 1e-3, delta: 0.3 });
  });

  test('stops at the accuracy floor, near the best θ', async () => {
    const { taken, theta } = await descend(deceivingOracle({ floor: 1e-4, flattery: 0 }), settings);
    expect(taken.length).toBeLessThan(300);
    expect(exactLoss(theta) - exactLoss(best)).toBeLessThan(1e-2);
  });

  test('keeps θ ≥ 0, and finds the best such θ', async () => {
    const constraints = {
      project: (theta) => theta.map((value) => Math.max(value, 0)),
      restrict: (d, theta, gradient) => d.map((value, i) => (theta[i] === 0 && gradient[i] > 0 ? 0 : value)),
      precondition: (gradient) => gradient.map((value, i) => [1, 1, 0.5, 0.1][i] * value),
    };
    const oracle = deceivingOracle();
    const state = { ...firstState, theta: constraints.project(start) };
    oracle.propose(state.theta);
    oracle.accept();
    const { taken, theta } = await descend(oracle, settings, { constraints, state });
    expect(Math.min(...taken.flatMap(({ next }) => Array.from(next.theta)))).toBe(0);
    expect(distance(theta, constraints.project(best))).toBeLessThan(1e-3);
  });
});

test('a fixed step of 2/L oscillates for ever, where MAID from the same start converges', async () => {
  const first = { ...firstState, epsilon: 1e-2, delta: 1e-2, alpha: 2 / 16 };
  const oracle = deceivingOracle();
  let state = first;
  for (let step = 0; step < 100; step++) {
    const { next } = await fixedStep(oracle, unconstrained, state);
    expect((next.theta[3] - best[3]) * (state.theta[3] - best[3])).toBeLessThan(-2);
    state = next;
  }
  expect(state).toMatchObject({ epsilon: 1e-2, delta: 1e-2, alpha: 2 / 16 });
  const { theta } = await descend(
    deceivingOracle(),
    { ...paperSettings, direction: 'gradient' },
    { steps: 100, state: first },
  );
  expect(distance(theta, best)).toBeLessThan(1e-2);
});

test.each(['gradient', 'lbfgs'])('along %s, a trial whose solver diverges is shortened', async (direction) => {
  const oracle = deceivingOracle();
  let trial = start;
  const fragile = {
    ...oracle,
    propose: (theta) => oracle.propose((trial = theta)),
    async solve(point, epsilon) {
      if (point === 'trial' && distance(trial, start) > 0.5) throw new DivergenceError('It diverged.');
      return oracle.solve(point, epsilon);
    },
  };
  const losses = [];
  const state = { ...firstState, alpha: 1e9, epsilon: 1e-3, delta: 1e-3 };
  const step = await maidStep(fragile, unconstrained, { ...paperSettings, direction }, state, ({ loss }) =>
    losses.push(loss.value),
  );
  expect(losses[0]).toBe(Infinity);
  expect(exactLoss(step.next.theta)).toBeLessThan(exactLoss(start));
});
