import { describe, expect, test } from 'vitest';
import { PiggybackOracle } from '../../../engine/bilevel/piggyback-oracle.js';
import { partsOf, unflatten } from '../../../engine/core/parameters.js';
import { Random } from '../../../engine/core/random.js';
import { foe } from '../../../engine/models/foe.js';
import { guided } from '../../../engine/models/guided.js';
import { penaltyOn, startingTheta } from '../../../engine/models/model.js';
import { createForward } from '../../../engine/operators/forward.js';
import { backends, relativeError, scopeOn } from '../../support/backends.js';
import {
  distance,
  filled,
  inner,
  jacobianOf,
  newton,
  plus,
  slopeAlong,
  solveLinear,
  times,
} from '../../support/plain-algebra.js';
import { plainData, plainPsi, plainSlope } from '../../support/plain-models.js';
import { plainConvolve } from '../../support/plain-operators.js';
import { leftOutViews, once, tinyProblem } from '../../support/tiny-problems.js';

const problem = tinyProblem('foe', 'ct', { weighted: true });
const { rows, columns, w, ridge, u, truth, stacks } = problem;
const gamma = 4 * problem.gamma;
const model = guided.resized({ filters: 4, filterSize: 3, hidden: [3, 5] });
const random = new Random(4);
// Far from the start, where Λ is about 1 and every bias 0.
const theta = startingTheta(model, 'random', random).map((value) => Math.fround(0.5 * value + 0.1 * random.normal()));
const guides = truth.map((x) => x.map((value) => Math.fround(value + 0.05 * random.normal())));

/** The float64 twin: Λ, R and ∇R for one slice. */
function twinOf(numbers, g) {
  const parts = partsOf(model.shapes, Float64Array.from(numbers));
  const filter = (name, x, transpose) => {
    const [outputs, inputs, size] = parts[name].shape;
    return plainConvolve({ outputs, inputs, size, weights: parts[name].data }, x, rows, columns, transpose);
  };
  const biased = (layer, sums) => sums.map((v, at) => v + parts[`net.${layer}.bias`].data[Math.floor(at / g.length)]);
  let h = biased(
    0,
    plus(
      filter(
        'net.level',
        g.map((v) => v - 0.3),
      ),
      filter('net.0.weight', g),
      20,
    ),
  );
  for (const layer of [1, 2])
    h = biased(
      layer,
      filter(
        `net.${layer}.weight`,
        h.map((v) => Math.max(v, 0)),
      ),
    );
  const maps = h.map((v) => 2 / (1 + Math.exp(-v)));
  return {
    maps,
    value: (x) =>
      gamma *
      inner(
        maps,
        filter('K', x).map((v) => plainPsi(v, w)),
      ),
    gradient: (x) =>
      filter(
        'K',
        filter('K', x).map((v, at) => gamma * maps[at] * plainSlope(v, w)),
        true,
      ),
  };
}

const { At, M } = plainData(problem);
const views = leftOutViews(problem);
/** The distance from the truth, and the misfit on left-out views. */
function lossesAt(numbers) {
  const solutions = u.map((each, slice) => {
    const twin = twinOf(numbers, guides[slice]);
    const gradient = (x) => plus(plus(times(M, x), twin.gradient(x)), times(At, each), -1);
    return newton(gradient, (at) => jacobianOf(gradient, at, 1e-7), solveLinear(M, times(At, each)), 1e-20);
  });
  return [
    (distance(solutions[0], truth[0]) ** 2 + distance(solutions[1], truth[1]) ** 2) / 4,
    views.meanLoss(solutions),
  ];
}

/** Two random directions within each array. */
const directions = Object.keys(model.shapes).map((name) => [
  name,
  filled(2, () => {
    const direction = new Float64Array(theta.length);
    const { data } = partsOf(model.shapes, direction)[name];
    data.set(data.map(() => random.normal()));
    return direction;
  }),
]);
const slopes = once(() =>
  directions.map(([, group]) => group.map((direction) => slopeAlong(lossesAt, theta, direction))),
);

describe.each(backends)('the guided model on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const guideStack = { ...stacks.truth, data: Float32Array.from(guides.flat()) };

  test('has the Λ and the R of its twin', () => {
    const weights = { parameters: unflatten(model.shapes, theta), gamma, w };
    const [g, twins] = [scope.upload(guideStack), guides.map((each) => twinOf(theta, each))];
    const expected = twins.flatMap(({ maps }) => [...maps]);
    expect(Math.max(...expected) - Math.min(...expected)).toBeGreaterThan(0.5);
    expect(relativeError(scope.store(model.guide.maps(weights, g)).read(), expected)).toBeLessThan(1e-6);
    const value = penaltyOn(scope, model, weights, g).smooth.value(scope.upload(stacks.truth));
    const values = twins.map((twin, slice) => twin.value(truth[slice]));
    expect(relativeError(backend.evaluate({ sums: [value] }).sums[0], values)).toBeLessThan(1e-6);
  });

  test.each([
    ['lbfgs', 'truth'],
    ['pdhg', 'truth'],
    ['lbfgs', 'left-out views'],
  ])('%s, against the %s: its hypergradient agrees with finite differences, in every array', async (solver, target) => {
    const setup = { model, gamma, w, ridge, solver, batchSize: 2, maxIterations: 20_000 };
    const against = target === 'truth' ? {} : { truth: undefined, leftOut: views.measuredOn(scope) };
    const pairs = { forward: createForward(scope, problem.geometry), ...stacks, ...against, guides: guideStack };
    const oracle = new PiggybackOracle(scope, setup, [pairs], theta);
    await oracle.solve('current', 1e-5);
    const z = await oracle.hypergradient(1e-5);
    directions.forEach(([name, group], array) => {
      const found = group.map((direction) => inner(z, direction));
      const expected = slopes()[array].map((both) => both[target === 'truth' ? 0 : 1]);
      if (name === 'first.K') expect(found).toEqual([0, 0]);
      else expect(relativeError(found, expected), name).toBeLessThan(2e-3);
    });
  });
});

test('a guided model starts as the Fields of Experts that it adopts, and its file tells its sizes', () => {
  const plain = foe.resized(model.sizes);
  const weights = { parameters: unflatten(plain.shapes, startingTheta(plain, 'designed', random)), gamma, w };
  const adopted = startingTheta(model, 'designed', random, model.adopt('foe', weights).parameters);
  expect(model.guide.weightsIn({ ...weights, parameters: unflatten(model.shapes, adopted) })).toEqual(weights);
  const { maps } = twinOf(
    adopted,
    guides[0].map((value) => value / 4),
  );
  expect(Math.max(...maps.map((value) => Math.abs(value - 1)))).toBeLessThan(0.3);
  expect(guided.sizesIn(model.shapes)).toEqual({ filters: 4, filterSize: 3, hidden: [3, 5] });
});
