import { describe, expect, test } from 'vitest';
import { convolve } from '../../../engine/backend/expression.js';
import { Random } from '../../../engine/core/random.js';
import { bankNorm, differences, differencesTransposed, transposed } from '../../../engine/operators/filters.js';
import { backends, normals, randomTensor, relativeError, scopeOn } from '../../support/backends.js';
import { flipped, largestEigenvalue, matrixOf, times } from '../../support/plain-algebra.js';
import { plainDifferences } from '../../support/plain-models.js';
import { plainConvolve } from '../../support/plain-operators.js';

const randomBank = (outputs, inputs, seed) => ({
  outputs,
  inputs,
  size: 5,
  weights: normals(outputs * inputs * 25, new Random(seed)),
});

describe.each(backends)('on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const random = new Random(3);
  const joined = (parts) => parts.flatMap((part) => Array.from(scope.store(part).read()));

  test.each([
    [5, 7],
    [1, 4],
    [4, 1],
  ])('differences of %i×%i have a Neumann boundary, and an exact transpose', (rows, columns) => {
    const [x, across, down] = [0, 1, 2].map(() =>
      randomTensor(scope, { slices: 1, channels: 1, rows, columns }, random),
    );
    const D = matrixOf((image) => plainDifferences(image, rows, columns), rows * columns);
    expect(relativeError(joined(differences(x)), times(D, x.read()))).toBeLessThan(1e-6);
    expect(
      relativeError(joined([differencesTransposed(across, down)]), times(flipped(D), joined([across, down]))),
    ).toBeLessThan(1e-6);
  });

  test('a transposed bank applies Kᵀ', () => {
    const bank = randomBank(3, 2, 1);
    const y = randomTensor(scope, { slices: 1, channels: 3, rows: 6, columns: 7 }, random);
    expect(
      relativeError(joined([convolve(transposed(bank), y)]), plainConvolve(bank, y.read(), 6, 7, true)),
    ).toBeLessThan(1e-6);
  });
});

test.each([
  [1, 1, 1.12],
  [8, 1, 1.12],
  [2, 3, 1.45],
])('bankNorm of %i×%i filters is above ‖K‖, by a factor under %f', (outputs, inputs, slack) => {
  const side = 32;
  for (const seed of [1, 2, 3]) {
    const bank = randomBank(outputs, inputs, seed);
    const normal = (x) => plainConvolve(bank, plainConvolve(bank, x, side, side), side, side, true);
    const ratio = bankNorm(bank) / Math.sqrt(largestEigenvalue(normal, inputs * side ** 2, 40));
    expect(ratio).toBeGreaterThan(1);
    expect(ratio).toBeLessThan(slack);
  }
});
