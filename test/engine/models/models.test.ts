import { describe, expect, test } from 'vitest';
import { flatten, unflatten } from '../../../engine/core/parameters.js';
import { Random } from '../../../engine/core/random.js';
import { foe } from '../../../engine/models/foe.js';
import { icnn, smoothIcnn } from '../../../engine/models/icnn.js';
import { addThetaGradient, emptyTheta, startingTheta } from '../../../engine/models/model.js';
import { models } from '../../../engine/models/models.js';
import { thetaGradient } from '../../../engine/operators/derivatives.js';
import { backends, normals, randomTensor, relativeError, scopeOn } from '../../support/backends.js';
import {
  filled,
  inner,
  jacobianOf,
  largestEigenvalue,
  plus,
  size,
  slopeAlong,
  times,
  unit,
} from '../../support/plain-algebra.js';
import { plainNetwork } from '../../support/plain-models.js';
import { tinyProblem } from '../../support/tiny-problems.js';

const weightsOf = (model, start) => ({
  parameters: unflatten(model.shapes, startingTheta(model, start, new Random(5))),
  gamma: 0.3,
  w: 0.01,
});

describe.each(backends)('on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const random = new Random(6);
  const image = { slices: 1, channels: 1, rows: 6, columns: 7 };
  const read = (...parts) => parts.flatMap((part) => Array.from(scope.store(part).read()));
  const upload = (values) => scope.zeros(image).write(Float32Array.from(values));
  const total = (value) => backend.evaluate({ sums: [value] }).sums[0][0];

  test.each(['foe', 'icnn'])('%s has the value, gradient and Hessian of its twin, and bounds its curvature', (name) => {
    const problem = tinyProblem(name, 'denoise');
    const [{ smooth, curvature }, twin] = [problem.penalty, plainNetwork(problem, problem.theta)];
    const [x, X] = [problem.u[0], normals(42, random)];
    const curved = twin.responses(x).map((layer) => layer.filter((v) => v > 0 && v < problem.w).length / layer.length);
    for (const share of curved) expect(Math.min(share, 1 - share)).toBeGreaterThan(0.05);

    expect(total(smooth.value(upload(x))) / twin.value(x)).toBeCloseTo(1, 5);
    const gradient = filled(42, (i) => slopeAlong(twin.value, x, unit(42, i)));
    expect(relativeError(read(smooth.gradient(upload(x))), gradient)).toBeLessThan(1e-5);
    const H = jacobianOf(twin.gradient, x, 1e-8);
    expect(relativeError(read(smooth.hessianAt(upload(x), scope)(upload(X))), times(H, X))).toBeLessThan(1e-5);
    expect(largestEigenvalue((v) => times(H, v), 42)).toBeLessThan(curvature);
  });

  test('∂R/∂θ of the ICNN agrees with finite differences', () => {
    const problem = tinyProblem('icnn', 'denoise');
    const derivative = emptyTheta(icnn);
    addThetaGradient(
      backend,
      icnn,
      [thetaGradient(smoothIcnn(problem.weights).value(upload(problem.u[0])))],
      derivative,
    );
    const valueAt = (theta) => plainNetwork(problem, theta).value(problem.u[0]);
    for (const first of [0, 400]) {
      const taps = filled(30, (i) => first + i * (first ? 53 : 13));
      const expected = taps.map((tap) => slopeAlong(valueAt, problem.theta, unit(2000, tap)));
      expect(
        relativeError(
          taps.map((tap) => derivative[tap]),
          expected,
        ),
      ).toBeLessThan(1e-5);
    }
  });

  test('an ICNN adopts a Fields of Experts almost exactly, and nothing else', () => {
    const weights = weightsOf(foe, 'designed');
    const taken = icnn.adopt('foe', weights);
    const theta = startingTheta(icnn, 'designed', random, taken.parameters);
    const adopted = { ...taken, parameters: unflatten(icnn.shapes, theta) };
    const x = upload(normals(42, random, 0.1));
    const [before, after] = [foe.penalty(weights).smooth, icnn.penalty(adopted).smooth];
    expect(flatten(icnn.shapes, adopted.parameters)).toHaveLength(2000);
    expect(total(after.value(x)) / total(before.value(x))).toBeCloseTo(1, 2);
    expect(relativeError(read(after.gradient(x)), read(before.gradient(x)))).toBeLessThan(0.01);
    expect(icnn.adopt('learned-tv', weights)).toBeUndefined();
  });

  test('the ICNN is convex: it lies above its tangents', () => {
    const { smooth } = tinyProblem('icnn', 'denoise').penalty;
    for (const deviation of [0.03, 0.1, 0.3, 1]) {
      const [a, b] = [0, 1].map(() => normals(42, random, deviation));
      const tangent = total(smooth.value(upload(a))) + inner(read(smooth.gradient(upload(a))), plus(b, a, -1));
      expect(total(smooth.value(upload(b)))).toBeGreaterThan(tangent);
    }
  });

  const starts = models.flatMap((model) => ['designed', 'random'].map((start) => [model.name, start, model]));
  test.each(starts)('the saddle form of %s, %s, has an exact transpose and safe steps', (_, start, model) => {
    const [tau, share] = [0.02, 0.5];
    const saddle = model.penalty(weightsOf(model, start)).saddle(tau, share);
    const blocks = [{ channels: 1, step: tau }, ...saddle.auxiliaries];
    const [primal, dual] = [blocks, saddle.duals].map((list) =>
      list.map(({ channels }) => randomTensor(scope, { slices: 1, channels, rows: 16, columns: 17 }, random)),
    );
    const [pushed, y] = [read(...saddle.apply(primal)), read(...dual)];
    const mismatch = inner(pushed, y) - inner(read(...primal), read(...saddle.transpose(dual)));
    expect(Math.abs(mismatch)).toBeLessThan(1e-6 * size(pushed) * size(y));

    // Power iteration on T^½ KᵀΣK T^½.
    let growth = 0;
    for (let iteration = 0; iteration < 15; iteration++) {
      const scaledPrimal = primal.map((block, i) => block.times(Math.sqrt(blocks[i].step)));
      saddle.apply(scaledPrimal).forEach((push, i) => dual[i].set(push.times(saddle.duals[i].step)));
      saddle.transpose(dual).forEach((pull, i) => primal[i].set(pull.times(Math.sqrt(blocks[i].step))));
      growth = Math.sqrt(primal.reduce((sum, block) => sum + total(block.squared()), 0));
      primal.forEach((block) => block.set(block.over(growth)));
    }
    expect(growth).toBeLessThanOrEqual(share);
    expect(growth).toBeGreaterThan(share / 2);
  });
});
