/** Holds a model's derivatives against finite differences of its value, on small images and in float64. */
import type { Expression } from '../../backend/expression.js';
import { plainFilterGradient, plainImage, plainValues } from '../../backend/plain.js';
import { download, type Scope } from '../../backend/scope.js';
import { dot, norm, range, sum } from '../../core/numbers.js';
import { partsOf, unflatten } from '../../core/parameters.js';
import { Random } from '../../core/random.js';
import { createForward } from '../../operators/forward.js';
import { innerSolver } from '../../solvers/inner-solver.js';
import { dataTermOf } from '../../solvers/problem.js';
import { startingTheta, type Model } from '../model.js';
import { noiseImage, probeDeviations, probeSide, valuesAt } from './probes.js';

export interface Check {
  readonly name: string;
  /** Relative to the size of what is checked. */
  readonly error: number;
  readonly tolerance: number;
  readonly passed: boolean;
}

const along = (at: Float64Array, direction: Float64Array, length: number) =>
  at.map((value, i) => value + length * direction[i]);

function check(
  name: string,
  pairs: (readonly [found: ArrayLike<number>, expected: ArrayLike<number>])[],
  tolerance: number,
): Check {
  const errors = pairs.map(([found, expected]) => {
    const difference = norm(Array.from(found, (value, i) => value - expected[i]));
    return difference === 0 ? 0 : difference / Math.max(norm(found), norm(expected));
  });
  const error = Math.max(...errors);
  return { name, error, tolerance, passed: error <= tolerance };
}

export async function checkDerivatives(scope: Scope, model: Model, seed: number): Promise<Check[]> {
  const random = new Random(seed);
  const theta = startingTheta(model, 'designed', random).map(Math.fround);
  const weightsAt = (numbers: Float64Array) => ({
    parameters: unflatten(model.shapes, numbers),
    gamma: 0.1 * model.gammaPerNoise,
    w: 0.01,
  });
  const smoothAt = (numbers: Float64Array) => {
    const { smooth } = model.penalty(weightsAt(numbers));
    if (!smooth) throw new RangeError(`${model.name} has no derivatives.`);
    return smooth;
  };
  const R = smoothAt(theta);
  const probes = probeDeviations.map((deviation) => ({
    x: noiseImage(deviation, random).map(Math.fround),
    X: noiseImage(1, random),
    h: 1e-6 * deviation,
  }));
  const asStack = (image: Float64Array) => ({
    slices: 1,
    rows: probeSide,
    columns: probeSide,
    data: Float32Array.from(image),
  });
  const onBackend = (formula: Expression) => scope.store(formula).read();

  const gradients = probes.map(({ x, h }) => {
    const directions = range(4).map(() => noiseImage(1, random));
    const valueAt = (image: Float64Array) => sum(valuesAt(R.value, image));
    const slopes = directions.map((X) => (valueAt(along(x, X, 100 * h)) - valueAt(along(x, X, -100 * h))) / (200 * h));
    return [directions.map((X) => dot(X, valuesAt(R.gradient, x))), slopes] as const;
  });
  const hessians = probes.map(({ x, X, h }) => {
    const change = along(valuesAt(R.gradient, along(x, X, h)), valuesAt(R.gradient, along(x, X, -h)), -1);
    return [
      plainValues(R.hessianAt(plainImage(x), scope)(plainImage(X))),
      change.map((value) => value / (2 * h)),
    ] as const;
  });
  // θ is held in float32, so its step is a long one, and the difference that is left after rounding is the direction.
  const mixed = Object.keys(model.shapes).map((array) => {
    const pairs = probes.slice(0, 3).map(({ x, X }) => {
      const step = new Float64Array(theta.length);
      const [own, start] = [step, theta].map((numbers) => partsOf(model.shapes, numbers)[array].data);
      own.set(own.map(() => 1e-4 * (norm(start) / Math.sqrt(own.length) || 1) * random.normal()));
      const [ahead, behind] = [1, -1].map((sign) => along(theta, step, sign).map(Math.fround));
      const taken = partsOf(model.shapes, along(ahead, behind, -1));
      const terms = R.mixedDerivative(plainImage(x), plainImage(X)).flat();
      const found = sum(
        terms.map((term) => term.factor * dot(plainFilterGradient(term), taken[term.array].data.subarray(term.offset))),
      );
      const [after, before] = [ahead, behind].map((numbers) => dot(X, valuesAt(smoothAt(numbers).gradient, x)));
      return [found, after - before];
    });
    return check(
      `derivative in ${array}`,
      [[pairs.map(([found]) => found), pairs.map(([, expected]) => expected)]],
      2e-2,
    );
  });
  const computed = probes.map(
    ({ x }) => [onBackend(R.gradient(scope.upload(asStack(x)))), valuesAt(R.gradient, x)] as const,
  );
  const checks = [
    check('gradient', gradients, 1e-4),
    check('Hessian', hessians, 1e-3),
    ...mixed,
    check(`gradient on ${scope.backend.name}`, computed, 1e-3),
  ];

  const penalty = model.penalty(weightsAt(theta));
  if (!penalty.saddle) return checks;
  const data = dataTermOf(scope, createForward(scope), asStack(noiseImage(0.1, random)));
  const solutions = [];
  for (const name of ['pdhg', 'lbfgs'] as const) {
    const solver = innerSolver(name, data, penalty);
    const state = solver.stateShapes().map((shape) => scope.zeros(shape));
    await solver.solve(state, { tolerance: 1e-5, modulus: 1, maxIterations: 3000 });
    solutions.push(download(state[0]).data);
  }
  return [...checks, check('saddle form', [[solutions[0], solutions[1]]], 1e-3)];
}
