import { describe, expect, test } from 'vitest';
import { boundExperiment, randomProblem } from '../../../engine/bilevel/certified/bound-experiment.js';
import {
  adjointBounds,
  boundedQuantities,
  errorBounds,
  lossBounds,
  solutionBounds,
} from '../../../engine/bilevel/certified/bounds.js';
import { CertifiedOracle } from '../../../engine/bilevel/certified/certified-oracle.js';
import { denseLayout, Operator } from '../../../engine/bilevel/certified/operator.js';
import { hypergradientOf, piggyback, stronglyConvexSteps } from '../../../engine/bilevel/certified/piggyback.js';
import { conjugateGradientOf, quadraticPlusLogCosh } from '../../../engine/bilevel/certified/separable.js';
import { maidStep } from '../../../engine/bilevel/maid.js';
import { unconstrained } from '../../../engine/bilevel/oracle.js';
import { InputError } from '../../../engine/core/errors.js';
import { Random } from '../../../engine/core/random.js';
import {
  distance,
  filled,
  flipped,
  inner,
  jacobianOf,
  largestEigenvalue,
  matrixOf,
  plus,
  size,
  slopeAlong,
  solveLinear,
  times,
  unit,
  zeros,
} from '../../support/plain-algebra.js';
import { plainConvolve } from '../../support/plain-operators.js';

/** Solves (S) and (AS) by damped Newton steps on the dense optimality system. It reads only values and slopes. */
function twinOf({ layout, g, fStar, loss1, loss2 }, theta) {
  const { rows, columns: n, parameters, outerProductGain: k } = layout;
  const matrixAt = (weights) =>
    k === 1
      ? filled(rows, (row) => Array.from(weights.slice(row * n, (row + 1) * n)))
      : matrixOf(
          (x) => plainConvolve({ outputs: rows / n, inputs: 1, size: k, weights }, x, Math.sqrt(n), Math.sqrt(n)),
          n,
        );
  const K = matrixAt(theta);
  const Kt = flipped(K);
  const split = (v) => [v.slice(0, n), v.slice(n)];
  const slopes = (h, v) => Array.from(v, (t, i) => h.slope(t, i));
  const optimality = (v) => {
    const [x, y] = split(v);
    return [...plus(times(Kt, y), slopes(g, x)), ...plus(times(K, x), slopes(fStar, y), -1)];
  };
  let v = zeros(n + rows);
  for (let iteration = 0; iteration < 100 && size(optimality(v)) > 1e-13; iteration++) {
    const step = solveLinear(jacobianOf(optimality, v, 1e-5), optimality(v));
    let length = 1;
    while (length > 1e-6 && size(optimality(plus(v, step, -length))) > (1 - length / 4) * size(optimality(v)))
      length /= 2;
    v = plus(v, step, -length);
  }
  const adjointAt = (x, y) =>
    split(
      solveLinear(jacobianOf(optimality, [...x, ...y], 1e-5), [...slopes(loss1, x), ...slopes(loss2, y)]).map(
        (value) => -value,
      ),
    );
  const [x, y] = split(v);
  const [X, Y] = adjointAt(x, y);
  const total = (h, values) => values.reduce((sum, t, i) => sum + h.value(t, i), 0);
  const hypergradient = () =>
    filled(parameters, (parameter) => {
      const dK = matrixAt(unit(parameters, parameter));
      return inner(y, times(dK, X)) + inner(Y, times(dK, x));
    });
  return { K, x, y, X, Y, adjointAt, hypergradient, loss: total(loss1, x) + total(loss2, y) };
}

const cases = filled(30, (seed) => {
  const operator = seed % 3 === 0 ? 'filters' : 'dense';
  const { problem, theta } = randomProblem(operator, new Random(seed));
  return { seed, operator, problem, theta, K: new Operator(problem.layout, theta) };
});
const both = (tolerance) => ({ primal: tolerance, dual: tolerance });

test.each(cases)('no bound is below the true error: seed $seed, $operator', ({ seed, problem, theta, K }) => {
  const random = new Random(seed, 1);
  const twin = twinOf(problem, theta);
  const exact = { ...twin, hypergradient: twin.hypergradient() };
  const expectBounded = (solution, adjoint) => {
    const bounds = errorBounds(problem, K, solution, adjoint);
    const found = {
      x: solution.primal,
      y: solution.dual,
      X: adjoint.primal,
      Y: adjoint.dual,
      hypergradient: hypergradientOf(K, solution, adjoint),
    };
    for (const name of boundedQuantities)
      expect(distance(found[name], exact[name]), name).toBeLessThanOrEqual(bounds[name]);
    const [X, Y] = twin.adjointAt(solution.primal, solution.dual);
    const delta = adjointBounds(problem, K, solution, adjoint);
    // The twin's Hessians are finite differences, good to about 10⁻¹⁰.
    expect(distance(adjoint.primal, X)).toBeLessThanOrEqual(delta.primal + 1e-8);
    expect(distance(adjoint.dual, Y)).toBeLessThanOrEqual(delta.dual + 1e-8);
    const { lower, upper } = lossBounds(problem, solution, solutionBounds(problem, K, solution));
    expect(lower).toBeLessThanOrEqual(twin.loss);
    expect(upper).toBeGreaterThanOrEqual(twin.loss);
  };

  for (let trial = 0; trial < 5; trial++) {
    const [epsilon, delta] = filled(2, () => ({
      primal: 10 ** random.uniform(-5, 1),
      dual: 10 ** random.uniform(-5, 1),
    }));
    const { solution, adjoint, bounds } = piggyback(problem, K, epsilon, delta);
    expect(bounds.x).toBeLessThanOrEqual(epsilon.primal);
    expect(bounds.y).toBeLessThanOrEqual(epsilon.dual);
    expect(adjointBounds(problem, K, solution, adjoint).primal).toBeLessThanOrEqual(delta.primal);
    expect(adjointBounds(problem, K, solution, adjoint).dual).toBeLessThanOrEqual(delta.dual);
    expectBounded(solution, adjoint);
  }

  // The bounds hold at any point. With one variable wrong and the adjoint solved for it, one constant stands alone.
  for (const wrong of ['x', 'y']) {
    const [primal, dual] = ['x', 'y'].map((name) =>
      Float64Array.from(twin[name], (value) => value + (name === wrong ? 1e-2 : 1e-6) * random.normal()),
    );
    const [X, Y] = twin.adjointAt(primal, dual).map((values) => Float64Array.from(values));
    expectBounded({ primal, dual }, { primal: X, dual: Y });
  }
});

describe.each(cases.slice(0, 4))('seed $seed, $operator', ({ seed, problem, theta, K }) => {
  test('the hypergradient agrees with finite differences', () => {
    const random = new Random(seed, 2);
    const direction = filled(theta.length, () => random.normal());
    const { hypergradient } = piggyback(problem, K, both(1e-10), both(1e-10));
    expect(
      inner(hypergradient, direction) / slopeAlong((moved) => twinOf(problem, moved).loss, theta, direction, 1e-5),
    ).toBeCloseTo(1, 5);
  });

  test('‖K‖ is bounded closely, and a fixed number of iterations converges at the promised rate', () => {
    const twin = twinOf(problem, theta);
    const ratio = K.norm / Math.sqrt(largestEigenvalue((x) => times(flipped(twin.K), times(twin.K, x)), twin.x.length));
    expect(ratio).toBeGreaterThan(1 - 1e-12);
    expect(ratio).toBeLessThan(1.02);
    const { tau, sigma, theta: rate } = stronglyConvexSteps(problem, K);
    expect(tau * sigma * K.norm ** 2).toBeCloseTo(1, 12);
    const count = Math.ceil((2 * Math.log(1e-6)) / Math.log(rate));
    const { solution, adjoint } = piggyback(problem, K, count, count + 1);
    expect([solution.iterations, adjoint.iterations]).toEqual([count, count + 1]);
    expect(distance(solution.primal, twin.x)).toBeLessThan(1e-6 * size([...twin.x, ...twin.y]));
  });

  test('MAID descends on the exact loss, with a bound on each hypergradient', async () => {
    const oracle = new CertifiedOracle(problem, theta);
    const settings = {
      direction: 'gradient',
      rhoDown: 0.5,
      rhoUp: 10 / 9,
      nuDown: 0.5,
      nuUp: 1.05,
      deltaPower: 1,
      lambda: 1e-4,
      backtracks: 5,
    };
    let state = { theta, epsilon: 0.01, delta: 0.01, pairs: [] };
    let twin = twinOf(problem, theta);
    for (let count = 0; count < 6; count++) {
      const { next, alpha, gradientNorm } = await maidStep(oracle, unconstrained, settings, state);
      expect(distance(next.last.z, twin.hypergradient())).toBeLessThanOrEqual(oracle.hypergradientBound);
      const after = twinOf(problem, next.theta);
      expect(twin.loss - after.loss).toBeGreaterThanOrEqual(settings.lambda * alpha * gradientNorm ** 2);
      [state, twin] = [next, after];
    }
    expect((await oracle.solve('current', 0)).atFloor).toBe(true);
  });
});

test('the mixed term of the hypergradient’s bound is needed', () => {
  // At K = 0 and x̃ = ỹ = X̃ = Ỹ = 0, the printed bound is 0, though ∇L = ŷX̂ + Ŷx̂ = L₂ − L₁.
  const quadratic = (a, centre) => quadraticPlusLogCosh(a, 0, Float64Array.of(centre));
  const problem = {
    layout: denseLayout(1, 1),
    g: quadratic(1, 1),
    fStar: quadratic(1, 1),
    loss1: quadratic(1, 0),
    loss2: quadratic(0.01, 0),
  };
  const theta = Float64Array.of(0);
  const { hypergradient, bounds } = piggyback(problem, new Operator(problem.layout, theta), 0, 0);
  expect(distance(hypergradient, twinOf(problem, theta).hypergradient())).toBeCloseTo(0.99, 8);
  expect(bounds.hypergradient).toBeCloseTo(1.01, 12);
});

test('the stated constants of log cosh hold', () => {
  const h = quadraticPlusLogCosh(0.5, 40, Float64Array.of(0.3));
  const inverse = (v) => conjugateGradientOf(h, Float64Array.of(v))[0];
  for (let t = -8; t < 8; t += 0.05) {
    expect(inverse(h.slope(t, 0))).toBeCloseTo(t, 11);
    expect(h.curvature(t, 0)).toBeGreaterThanOrEqual(h.modulus);
    expect(h.curvature(t, 0)).toBeLessThanOrEqual(h.smoothness);
    const change = slopeAlong(([v]) => 1 / h.curvature(inverse(v), 0), [h.slope(t, 0)], [1]);
    expect(Math.abs(change)).toBeLessThan(h.conjugateHessianLipschitz);
  }
});

test('the experiment’s bounds cover its errors, and shrink with the tolerance', () => {
  const settings = { seed: 1, problems: 20, tolerances: [1e-1, 1e-3, 1e-5, 1e-7, 1e-9] };
  const rows = boundExperiment(settings);
  expect(rows).toHaveLength(20 * 5 * 5);
  rows.forEach(({ problem, quantity, bound, error }, at) => {
    expect(error).toBeGreaterThan(0);
    expect(error).toBeLessThanOrEqual(bound);
    const looser = rows[at - boundedQuantities.length];
    if (looser?.problem === problem) expect(bound, quantity).toBeLessThan(looser.bound);
  });
  for (const [at, { bound }] of rows.entries())
    if (at % 25 >= 20) expect(bound).toBeLessThan(1e-6 * rows[at - 20].bound);
  expect(boundExperiment({ ...settings, problems: 2 })).toEqual(rows.slice(0, 50));
  expect(() => boundExperiment({ ...settings, tolerances: [0] })).toThrow(InputError);
});
