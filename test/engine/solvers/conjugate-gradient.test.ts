import { describe, expect, test } from 'vitest';
import { Random } from '../../../engine/core/random.js';
import { conjugateGradient } from '../../../engine/solvers/conjugate-gradient.js';
import { DivergenceError } from '../../../engine/solvers/stopping.js';
import { backends, randomTensor, relativeError, scopeOn } from '../../support/backends.js';
import { filled } from '../../support/plain-algebra.js';
import { slicesOf } from '../../support/tiny-problems.js';

const shape = { slices: 2, channels: 1, rows: 4, columns: 5 };
/** Two distinct eigenvalues in the first slice, and ten in the second. */
const eigenvalues = [...filled(20, (i) => 3 + (i % 2)), ...filled(20, (i) => 0.5 + (i % 10))];

describe.each(backends)('conjugate gradients on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const diagonal = scope.zeros(shape).write(Float32Array.from(eigenvalues));
  const b = randomTensor(scope, shape, new Random(2));
  const solve = async (rule = {}, right = b) => {
    const X = scope.zeros(shape);
    const full = { tolerance: 1e-4, modulus: 0.5, maxIterations: 1000, ...rule };
    return { X, ...(await conjugateGradient((p) => p.times(diagonal), right, X, full)) };
  };

  test('solves each slice in as many steps as it has eigenvalues', async () => {
    const { X, evaluations } = await solve();
    expect(
      relativeError(
        X.read(),
        b.read().map((value, i) => value / eigenvalues[i]),
      ),
    ).toBeLessThan(1e-5);
    // One more for the first residual, and one to check the last.
    expect(evaluations).toEqual([4, 12]);
  });

  test('leaves a slice with nothing to solve at 0', async () => {
    const { X, errors } = await solve({}, b.times([0, 1]));
    expect(slicesOf(X)[0].every((value) => value === 0)).toBe(true);
    expect(errors[0]).toBe(0);
  });

  test('a NaN is a DivergenceError', async () => {
    await expect(solve({}, b.times([1, NaN]))).rejects.toThrow(DivergenceError);
  });
});
