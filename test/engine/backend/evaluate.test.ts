import { describe, expect, it } from 'vitest';
import { convolve, pixelIndex } from '../../../engine/backend/expression.js';
import { dot, range, sum } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { transposed } from '../../../engine/operators/filters.js';
import { backends, normals, randomTensor, relativeError, scopeOn } from '../../support/backends.js';
import { plainConvolve, plainFilterGradient } from '../../support/plain-operators.js';

const randomBank = (outputs, inputs, size, random) => ({
  outputs,
  inputs,
  size,
  weights: normals(outputs * inputs * size * size, random, 0.3),
});

const slicesOf = (tensor) => {
  const data = tensor.read();
  const length = data.length / tensor.shape.slices;
  return range(tensor.shape.slices).map((slice) => data.subarray(slice * length, (slice + 1) * length));
};

describe.each(backends)('formulas on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const random = new Random(1);
  const shape = { slices: 3, channels: 2, rows: 5, columns: 37 };

  it('computes every pointwise map, with per-slice scalars and indices', () => {
    const [a, b] = [0, 1].map(() => randomTensor(scope, shape, random));
    const scale = [2, -3, 0.5];
    const root = a.sqrt().over(b.squared().plus(1));
    const formula = a.ifPositive(root, b.times(scale).plus(a)).minus(a.clamp(-0.5, 0.25)).atMost(b.atLeast(1));
    const out = scope.store(formula.plus(pixelIndex('row').times(100).minus(pixelIndex('column'))));
    const [as, bs] = [a.read(), b.read()];
    const expected = Array.from(as, (x, i) => {
      const chosen = x > 0 ? Math.sqrt(x) / (bs[i] ** 2 + 1) : bs[i] * scale[Math.floor(i / 370)] + x;
      const value = Math.min(chosen - Math.min(Math.max(x, -0.5), 0.25), Math.max(bs[i], 1));
      return value + 100 * (Math.floor(i / 37) % 5) - (i % 37);
    });
    out.read().forEach((value, i) => expect(value).toBeCloseTo(expected[i], 3));
  });

  it('lets all parts of an evaluation see the old values', () => {
    const [a, b] = [0, 1].map(() => randomTensor(scope, shape, random));
    const [oldA, oldB] = [slicesOf(a), slicesOf(b)];
    const { sums } = backend.evaluate({
      assign: [
        [a, b],
        [b, a],
      ],
      sums: [a.times(b.plus(1)), a],
    });
    expect(slicesOf(a)).toEqual(oldB);
    expect(slicesOf(b)).toEqual(oldA);
    expect(
      relativeError(
        sums[0],
        oldA.map((x, slice) => dot(x, oldB[slice]) + sum(x)),
      ),
    ).toBeLessThan(1e-5);
    expect(relativeError(sums[1], oldA.map(sum))).toBeLessThan(1e-5);
  });

  it('leaves the other slices alone when confined', () => {
    const a = randomTensor(scope, shape, random);
    const before = slicesOf(a);
    const { sums } = backend.only([0, 2], () => backend.evaluate({ assign: [[a, [7, 8, 9]]], sums: [a.squared()] }));
    expect(slicesOf(a).map((slice) => slice[11])).toEqual([7, before[1][11], 9]);
    expect(sums[0][1]).toBe(0);
    expect(sums[0][2] / dot(before[2], before[2])).toBeCloseTo(1, 5);
  });

  it.each([
    [16, 1, 5, 9, 70],
    [1, 16, 5, 133, 16],
    [4, 16, 5, 7, 33],
    [16, 4, 5, 130, 5],
    [3, 2, 3, 1, 1],
    [2, 3, 7, 4, 19],
    [2, 5, 1, 6, 18],
  ])(
    'convolves to %i channels from %i, size %i, on %i × %i, with its transpose and gradient',
    (outputs, inputs, size, rows, columns) => {
      const bank = randomBank(outputs, inputs, size, random);
      const x = randomTensor(scope, { slices: 1, channels: inputs, rows, columns }, random);
      const y = randomTensor(scope, { slices: 1, channels: outputs, rows, columns }, random);
      const [gradient] = backend.evaluate({ filterGradients: [{ input: x, output: y, size }] }).filterGradients;
      const [forward, back] = [convolve(bank, x), convolve(transposed(bank), y)].map((value) =>
        scope.store(value).read(),
      );
      expect(relativeError(forward, plainConvolve(bank, x.read(), rows, columns))).toBeLessThan(1e-5);
      expect(relativeError(back, plainConvolve(bank, y.read(), rows, columns, true))).toBeLessThan(1e-5);
      expect(relativeError(gradient, plainFilterGradient(bank, x.read(), y.read(), rows, columns))).toBeLessThan(1e-5);
    },
  );

  it('fuses a chain of filters that overwrites its own input, across bands', () => {
    const [rows, columns] = [200, 21];
    const [V, W] = [randomBank(6, 1, 5, random), randomBank(2, 6, 3, random)];
    const x = randomTensor(scope, { slices: 2, channels: 1, rows, columns }, random);
    const expected = slicesOf(x).flatMap((slice) => {
      const hidden = plainConvolve(V, slice, rows, columns).map((value) => Math.max(value, 0) + 1);
      const back = plainConvolve(W, plainConvolve(W, hidden, rows, columns), rows, columns, true);
      return [
        ...plainConvolve(
          V,
          back.map((value, i) => value * hidden[i]),
          rows,
          columns,
          true,
        ).map((value, i) => value + slice[i]),
      ];
    });
    const hidden = convolve(V, x).atLeast(0).plus(1);
    x.set(convolve(transposed(V), convolve(transposed(W), convolve(W, hidden)).times(hidden)).plus(x));
    expect(relativeError(x.read(), expected)).toBeLessThan(1e-5);
  });

  it('multiplies each slice by a matrix', () => {
    const input = randomTensor(scope, { slices: 2, channels: 1, rows: 29, columns: 13 }, random);
    const matrix = randomTensor(scope, { slices: 1, channels: 1, rows: 13, columns: 70 }, random);
    const out = scope.zeros({ ...input.shape, columns: 70 });
    backend.multiply(input, matrix, out);
    const [a, m] = [input.read(), matrix.read()];
    const expected = range(58 * 70).map((i) =>
      sum(range(13).map((k) => a[Math.floor(i / 70) * 13 + k] * m[k * 70 + (i % 70)])),
    );
    expect(relativeError(out.read(), expected)).toBeLessThan(1e-5);
  });

  it('refuses shapes that do not match', () => {
    const [a, b] = [shape, { ...shape, rows: 6 }].map((each) => scope.zeros(each));
    expect(() => a.plus(b)).toThrow(RangeError);
    expect(() => a.set(b)).toThrow(RangeError);
    expect(() => a.write(new Float32Array(3))).toThrow(RangeError);
  });
});
